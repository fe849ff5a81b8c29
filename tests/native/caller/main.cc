// SPDX-License-Identifier: GPL-3.0-or-later
int call_the_library();

int main() { return call_the_library(); }
