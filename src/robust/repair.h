/* PCROBUST's set-up: factor, probe, and repair by cause. */
#pragma once

#include "robust/choice.h"

enum {
  MOST_TRIES = 32
};

/* The recipe's parameters are RobustParameters. */
SetUpFn RobustSetUp;
/* The attempt that a solver holds, or NULL. */
const Attempt *RobustOutcome(const Solver *solver);
