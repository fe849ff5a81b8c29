// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/checks.h"
#include "entrant.h"

#include <algorithm>
#include <deque>
#include <numeric>
#include <random>

namespace gr::optipilot
{

/// The strategies of a tracker block, which take turns. One strategy is a contest of one.
class contest
{
public:
    contest(const antenna_array& array, const std::vector<named_settings>& strategies)
    {
        const Index turns =
            check_range("the number of strategies", static_cast<Index>(strategies.size()), 1, 16);
        for (named_settings each : strategies) {
            if (each.settings.users != strategies[0].settings.users)
                refuse("the strategies differ in their numbers of users");
            each.settings.turns = turns;
            const entrant& added = d_entrants.emplace_back(array, each.name, each.settings);
            if (named(added.name()) != &added)
                refuse(added.name(), " is listed twice; each strategy takes part once");
        }
        d_order.resize(d_entrants.size());
        std::iota(d_order.begin(), d_order.end(), 0);
    }

    auto begin() { return d_entrants.begin(); }
    auto end() { return d_entrants.end(); }
    const entrant& first() const { return d_entrants.front(); }
    bool has_rivals() const { return d_entrants.size() > 1; }

    /// Whose pilots a frame carried. Pilots from elsewhere count as the first strategy's.
    entrant& owner_of(const pmt::pmt_t& sent)
    {
        entrant* found =
            has_rivals() ? named(formats::find(sent, formats::name::strategy)) : nullptr;
        return found ? *found : d_entrants.front();
    }

    entrant& next() { return d_entrants[d_order[d_turn]]; }

    /// Free-running, a design may be replaced before it is sent. In a fixed order, that could keep
    /// happening to the same strategy.
    void move_on(bool lockstep)
    {
        d_turn = (d_turn + 1) % d_order.size();
        if (d_turn == 0 && !lockstep)
            std::shuffle(d_order.begin(), d_order.end(), d_random);
    }

private:
    entrant* named(const pmt::pmt_t& name)
    {
        for (entrant& each : d_entrants)
            if (each.name() == name)
                return &each;
        return nullptr;
    }

    std::deque<entrant> d_entrants;
    std::vector<std::size_t> d_order;
    std::size_t d_turn = 0;
    std::mt19937_64 d_random;
};

} // namespace gr::optipilot
