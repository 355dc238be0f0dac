/* Algebraic multigrid. All is collective. */
#pragma once

#include "amg/cycle.h"
#include "amg/near_nullspace.h"

/* A zeroed struct is no hierarchy. */
typedef struct {
  AmgLevel         *top; /* NULL if there is no coarse level */
  RobustPCPrecision precision;
  PetscBool         sought, bare, inner;
  PetscReal         entries; /* that it stores on all ranks */
  PetscBool         split;   /* the factors are not to be of the matrix, but of `velocities` */

  Distribution move; /* from the rows of the matrix to those of `top` */
  /* Until it is complete: */
  AmgSpace space;
  DistCsr  velocities;
} Hierarchy;

/* Looks at A, which must last until the hierarchy is complete. */
PetscErrorCode HierarchyBegin(const DistCsr *A, const Hints *hints, RobustPCPrecision precision, Hierarchy *hierarchy);
/* The same for a complete hierarchy and new values: completing it then keeps the interpolation, and redoes only the
   Galerkin products and the smoothers. */
PetscErrorCode HierarchyBeginAgain(const DistCsr *A, const Hints *hints, Hierarchy *hierarchy);
/* If A is the saddle point of a flow, it makes `velocities`, whose factors alone are then to smooth. */
PetscErrorCode HierarchySplit(Hierarchy *hierarchy);
/* It borrows the factors and the distribution that they are applied through. With NULL for both it makes smoothers of
   its own. It adds its entries to the diagnosis of all ranks, and a failure if the factors are of no use without a
   coarse level and there is none. */
PetscErrorCode HierarchyComplete(Hierarchy *hierarchy, Distribution *distribution, Operator *factors,
                                 Diagnosis *diagnosis);
/* Has the borrowed factors applied once, after the coarse correction. The cycle is then not symmetric. */
void HierarchyMakeOneSided(Hierarchy *hierarchy);
/* A cycle has no halves: the left one is the whole. */
PetscErrorCode HierarchyApply(const Hierarchy *hierarchy, ApplyMode mode, Vec b, Vec x);
/* X = M^-1 B for dense matrices, whose columns go through the cycle several at a time. */
PetscErrorCode HierarchyApplyMany(const Hierarchy *hierarchy, ApplyMode mode, Mat B, Mat X);
/* Whether the cycle is symmetric and definite if the matrix is, as CG needs. */
PetscBool      HierarchyIsDefinite(const Hierarchy *hierarchy);
PetscErrorCode HierarchyDestroy(Hierarchy *hierarchy);
/* The levels, and what a probe leaves of the residual on each, with and without those below it. */
PetscErrorCode HierarchyView(const Hierarchy *hierarchy, PetscViewer viewer);

/* A whole set-up, or one for new values, for a part of another preconditioner. `top` may have nothing below it, and is
   NULL only if no smoother could be made. */
PetscErrorCode HierarchyBuildInner(const DistCsr *A, const Hints *hints, Hierarchy *hierarchy);
PetscErrorCode HierarchyViewInner(const Hierarchy *hierarchy, const char *name, PetscViewer viewer);
