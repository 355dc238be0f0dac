/* The level in which each rank eliminates its interior by a sequential method, and leaves the interface. */
#pragma once

#include "levels/stack.h"
#include "prepare/solver.h"

typedef struct {
  Recipe      recipe; /* of a method that can give partial factors; preparation.last marks at least the rows and columns that have entries on other ranks */
  const Halo *halo;   /* of the level's matrix */
} InteriorParameters;

/* After a failure on any rank it leaves no Schur complement. */
extern const LevelOps interior_level;

/* This rank's solver, if the operator is a stack that begins with such a level; else NULL. */
#define InteriorSolver(op) ((Solver *)StackFirst(op, &interior_level))
