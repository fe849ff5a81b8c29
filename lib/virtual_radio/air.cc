// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <thread>

namespace gr::optipilot::virtual_radio
{

double air_time()
{
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
}

void sleep_until(double time)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(time - air_time()));
}

air::air(const std::string& name, std::size_t user)
{
    const std::string own = "optipilot-air-" + std::to_string(getuid()) + "-" + name;
    const bool is_path = name.find('/') != std::string::npos;
    d_path = (is_path ? name : (std::filesystem::temp_directory_path() / own).string()) + "." +
             std::to_string(user) + ".air";
    const auto fail = [&](const std::string& cause) {
        close(d_file);
        refuse("cannot use " + d_path + " as the air: " + cause);
    };
    struct stat status = {};
    while (status.st_nlink == 0) { // its last user may remove it just now
        close(d_file);
        d_file = open(d_path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
        if (d_file < 0 || flock(d_file, LOCK_SH) != 0 || fstat(d_file, &status) != 0)
            fail(std::strerror(errno));
    }
    if (status.st_uid != getuid() || (status.st_size != 0 && status.st_size != sizeof(shared)))
        fail("another file has that name");
    if (ftruncate(d_file, sizeof(shared)) != 0)
        fail(std::strerror(errno));
#ifdef __linux__ // or a full disk would end the process at a later write
    if (const int error = posix_fallocate(d_file, 0, sizeof(shared)))
        fail(std::strerror(error));
#endif
    void* const mapped =
        mmap(nullptr, sizeof(shared), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
    if (mapped == MAP_FAILED)
        fail(std::strerror(errno));
    d_shared = static_cast<shared*>(mapped);
}

air::~air()
{
    munmap(d_shared, sizeof(shared));
    if (flock(d_file, LOCK_EX | LOCK_NB) == 0)
        unlink(d_path.c_str());
    close(d_file);
}

void air::take_over(double rate)
{
    if (lockf(d_file, F_TLOCK, 1) != 0)
        refuse("another transmitter uses " + d_path + "; stop it, or give this link its own air=");
    d_shared->end = d_shared->begin = 0;
    d_shared->rate = rate;
}

void air::write(sample_index first, const std::vector<sample>& samples)
{
    if (d_shared->end == 0)
        d_shared->begin = first;
    for (sample_index k =
             std::max({d_shared->end.load(), d_shared->begin.load(), first - ring_length});
         k < first; ++k)
        d_shared->ring[k % ring_length] = {};
    for (const sample value : samples)
        d_shared->ring[first++ % ring_length] = value;
    d_shared->end = first;
}

void air::read(sample_index first, std::vector<sample>& samples) const
{
    const sample_index end = d_shared->end;
    const sample_index begin =
        std::max({d_shared->begin.load(), end - ring_length, sample_index{0}});
    for (sample& value : samples) {
        value = first >= begin && first < end ? d_shared->ring[first % ring_length] : sample();
        ++first;
    }
}

} // namespace gr::optipilot::virtual_radio
