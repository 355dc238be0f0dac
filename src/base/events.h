/* The stages that -log_view shows; progress.c has their names. */
#pragma once

#include "base/compat.h"

extern PetscLogEvent RobustPC_Scale, RobustPC_Match, RobustPC_Order, RobustPC_Factor, RobustPC_Probe,
  RobustPC_Distribute, RobustPC_Solve;

PetscErrorCode EventsRegister(void);
