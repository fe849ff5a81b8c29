// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/numeric/checks.h"

#include <gnuradio/optipilot/core/users.h>

namespace gr::optipilot
{

/// Returns `user`, if it is one of so many.
inline Index check_user(Index user, Index users)
{
    if (user < 0 || user >= users)
        refuse("user is ", user, " and users is ", users,
               "; expected a number from 0 to users - 1, or a larger `users`");
    return user;
}

} // namespace gr::optipilot
