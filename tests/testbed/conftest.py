# SPDX-License-Identifier: GPL-3.0-or-later
import tempfile
from pathlib import Path

import pytest
from ends import Testbed
from virtual_bench import Bench


@pytest.fixture
def testbed():
    with tempfile.TemporaryDirectory() as folder:  # short enough for a socket's name
        bed = Testbed(Path(folder))
        yield bed
        for process in bed.processes:
            process.kill()
            process.wait()
            process.stdout.close()


@pytest.fixture(params=["uhd", "soapy"])
def bench(request, testbed):
    return Bench(testbed, request.param)
