/* Algebraic multigrid. All is collective. */
#pragma once

#include "amg/cycle.h"
#include "amg/near_nullspace.h"

/* A zeroed struct is no hierarchy. */
typedef struct {
  AmgLevel         *top; /* NULL if there is no coarse level */
  RobustPCPrecision precision;
  PetscBool         sought;
  PetscBool         split; /* the factors are not to be of the matrix, but of `velocities` */

  /* Until it is complete: */
  AmgSpace space;
  DistCsr  velocities;
} Hierarchy;

/* Looks at A, which must last until the hierarchy is complete. */
PetscErrorCode HierarchyBegin(const DistCsr *A, const Hints *hints, RobustPCPrecision precision, Hierarchy *hierarchy);
/* If A is the saddle point of a flow, it makes `velocities`, whose factors alone are then to smooth. */
PetscErrorCode HierarchySplit(Hierarchy *hierarchy);
/* It borrows the factors and the distribution that they are applied through. With NULL for both it makes smoothers of
   its own. It adds its entries to the diagnosis of all ranks, and a failure if the factors are of no use without a
   coarse level and there is none. */
PetscErrorCode HierarchyComplete(Hierarchy *hierarchy, Distribution *distribution, Operator *factors,
                                 Diagnosis *diagnosis);
/* A cycle has no halves: the left one is the whole. */
PetscErrorCode HierarchyApply(const Hierarchy *hierarchy, ApplyMode mode, Vec b, Vec x);
PetscErrorCode HierarchyDestroy(Hierarchy *hierarchy);
/* The levels, and what a probe leaves of the residual on each, with and without those below it. */
PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer);
