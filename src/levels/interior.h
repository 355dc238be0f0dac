/* The interior level. */
#pragma once

#include "parallel/cut.h"
#include "levels/stack.h"
#include "prepare/solver.h"

typedef struct {
  const FactorOptions *options; /* of a method that `leaves_schur` */
  const Cut           *cut;     /* of the level's matrix */
} InteriorParameters;

/* After a failure on any rank it leaves no Schur complement. */
extern const LevelOps interior_level;

/* This rank's solver, if the operator is a stack that begins with such a level; else NULL. */
Solver *InteriorSolver(const Operator *op);
