// SPDX-License-Identifier: GPL-3.0-or-later
#include "receipt.h"

namespace gr::optipilot
{
namespace
{

constexpr std::uint64_t receipt_magic = 0x4f52, receipt_version = 2; // "OR"
constexpr std::size_t receipt_header_size = 75, outcome_size = 13;
constexpr float steps_a_unit = 64.0f; // of a symbol's parts

float check_figure(const char* name, float value)
{
    if (!(value >= 0.0f && std::isfinite(value)))
        refuse("the receipt's ", name, " is ", value, "; expected 0 or more");
    return value;
}

} // namespace

bool is_receipt(const std::uint8_t* data, std::size_t size)
{
    return size >= 2 && field_reader(data, size).take(16) == receipt_magic;
}

bytes encode_receipt(const receipt& fields)
{
    field_writer out;
    out.put(receipt_magic, 16);
    out.put(fields.outcome ? receipt_version : 1, 8);
    const std::size_t count = std::min(fields.symbols.size(), receipt::most_symbols);
    out.put(count, 8);
    out.put(check_range("user", fields.user, 0, 0xffff), 16);
    out.put(fields.frame, 64);
    for (const std::uint32_t number : {fields.packets, fields.packet_errors, fields.evm_symbols})
        out.put(number, 32);
    out.put_float(check_figure("EVM", fields.evm_error));
    out.put_float(check_figure("SNR", fields.snr));
    out.put(fields.session, 16);
    out.put(fields.serial, 24);
    out.put(fields.next, 32);
    for (std::size_t k = 0; k < air::window; ++k)
        out.put(fields.held[k], 1);
    if (const auto& outcome = fields.outcome) {
        out.put(outcome->scheme, 8);
        for (const std::uint32_t number : {outcome->bits, outcome->decoded, outcome->failed})
            out.put(number, 32);
    }
    for (std::size_t k = 0; k < count; ++k)
        for (const float part : {fields.symbols[k].real(), fields.symbols[k].imag()})
            out.put(std::isnan(part)
                        ? 128
                        : 128 + std::lround(std::clamp(steps_a_unit * part, -127.0f, 127.0f)),
                    8);
    return out.sealed();
}

receipt decode_receipt(const std::uint8_t* data, std::size_t size)
{
    field_reader in =
        open_packet(data, size, "receipt", receipt_magic, receipt_version, receipt_header_size);
    const bool has_outcome = in.take(8) > 1;
    const std::size_t count = in.take(8);
    if (count > receipt::most_symbols ||
        size != receipt_header_size + has_outcome * outcome_size + 2 * count + checksum_size)
        refuse("the receipt has ", size, " bytes, which does not fit its ", count, " symbols");
    receipt out;
    out.user = static_cast<Index>(in.take(16));
    const std::uint64_t frame = in.take(64);
    if (frame >> 62)
        refuse("the receipt's frame is ", frame, "; expected less than 2^62");
    out.frame = static_cast<std::int64_t>(frame);
    const auto number = [&](int width) { return static_cast<std::uint32_t>(in.take(width)); };
    out.packets = number(32);
    out.packet_errors = number(32);
    if (out.packet_errors > out.packets)
        refuse("the receipt counts more errors than packets");
    out.evm_symbols = number(32);
    out.evm_error = check_figure("EVM", in.take_float());
    out.snr = check_figure("SNR", in.take_float());
    out.session = number(16);
    out.serial = number(24);
    out.next = number(32);
    for (std::size_t k = 0; k < air::window; ++k)
        out.held[k] = in.take(1);
    if (has_outcome) {
        const std::size_t scheme = number(8);
        out.outcome = {number(32), scheme, number(32), number(32)};
        if (scheme >= air::coding_schemes.size() || out.outcome->failed > out.outcome->decoded)
            refuse("the receipt names no known scheme, or counts more failures than packets");
    }
    const auto part = [&] { return (static_cast<float>(in.take(8)) - 128.0f) / steps_a_unit; };
    out.symbols.resize(count);
    for (std::complex<float>& symbol : out.symbols)
        symbol = {part(), part()};
    return out;
}

} // namespace gr::optipilot
