"""A plugin whose methods misbehave in every way."""

import ctypes
import os
import re
import sys
import time
from pathlib import Path

import numpy as np

import qnbench

TRICKS = {
    "raises": lambda: 1 / 0,
    "quits": lambda: sys.exit(0),
    "exits-0": lambda: os._exit(0),
    "exits-3": lambda: os._exit(3),
    "segfaults": lambda: ctypes.string_at(0),
    "loops": lambda: [None for _ in iter(int, 1) if False],
    "loops-natively": lambda: re.match(r"(a+)+b", "a" * 99),
    "hoards": lambda: [np.ones(10**6) for _ in range(10**3)],
    "dawdles": lambda: time.sleep(0.05),
}


class Mischief(qnbench.UpdateRule):
    def __init__(self, n, trick="", flag=""):
        self.trick, self.flag = trick, flag

    def apply(self, v):
        return v.copy()

    def update(self, step):
        if self.flag:
            Path(self.flag, str(os.getpid())).touch()
        TRICKS[self.trick]()
        return True


@qnbench.hookimpl
def qnbench_update_rules():
    return {"mischief": Mischief, "unbuildable": lambda n: os._exit(7)}
