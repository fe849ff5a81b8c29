// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/checks.h"
#include "strategy_tracker.h"

#include <algorithm>
#include <deque>
#include <numeric>
#include <random>

namespace gr::optipilot
{

/// The strategies of a tracker block, which take turns. A single one has every turn.
class strategy_rotation
{
public:
    strategy_rotation(const antenna_array& array, const std::vector<named_settings>& strategies)
    {
        const Index turns =
            check_range("the number of strategies", static_cast<Index>(strategies.size()), 1, 16);
        for (named_settings each : strategies) {
            if (each.settings.users != strategies[0].settings.users)
                refuse("the strategies differ in their numbers of users");
            each.settings.turns = turns;
            const strategy_tracker& added =
                d_trackers.emplace_back(array, each.name, each.settings);
            if (named(added.name()) != &added)
                refuse(added.name(), " is listed twice; each strategy takes part once");
        }
        d_order.resize(d_trackers.size());
        std::iota(d_order.begin(), d_order.end(), 0);
    }

    auto begin() { return d_trackers.begin(); }
    auto end() { return d_trackers.end(); }
    const strategy_tracker& first() const { return d_trackers.front(); }
    bool is_comparing() const { return d_trackers.size() > 1; }

    /// Whose pilots a frame carried. Pilots from elsewhere count as the first strategy's.
    strategy_tracker& owner_of(const pmt::pmt_t& sent)
    {
        strategy_tracker* found =
            is_comparing() ? named(formats::find(sent, formats::name::strategy)) : nullptr;
        return found ? *found : d_trackers.front();
    }

    strategy_tracker& next() { return d_trackers[d_order[d_turn]]; }

    /// Free-running, a design may be replaced before it is sent. In a fixed order, that could keep
    /// happening to the same strategy.
    void move_on(bool lockstep)
    {
        d_turn = (d_turn + 1) % d_order.size();
        if (d_turn == 0 && !lockstep)
            std::shuffle(d_order.begin(), d_order.end(), d_random);
    }

private:
    strategy_tracker* named(const pmt::pmt_t& name)
    {
        for (strategy_tracker& each : d_trackers)
            if (each.name() == name)
                return &each;
        return nullptr;
    }

    std::deque<strategy_tracker> d_trackers;
    std::vector<std::size_t> d_order;
    std::size_t d_turn = 0;
    std::mt19937_64 d_random;
};

} // namespace gr::optipilot
