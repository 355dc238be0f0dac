/* Distributed passes. */
#pragma once

#include "methods/mrspai/sweep.h"
#include "parallel/neighborhood.h"

typedef struct {
  Sweep            sweep;                /* its sizes, matrices and barred places are filled in from the rest */
  const DistCsr   *A, *adjoint, *target; /* the last two may be NULL */
  const DenseRows *dense_rows;
  PetscInt64       directions; /* how many search directions a column may take, which tells how far it can reach */
} Pass;

/* Collective. Replaces *M, which is zeroed before the first pass, by the result of the pass, with unsorted rows; with
   ColumnMeasureStep it stays. The report is this rank's. */
PetscErrorCode PassRun(const Pass *pass, DistCsr *M, SweepReport *report);
/* Collective. Puts the entries of each row in the order of the keys of their columns, which each rank gives for its own
   indices. NULL keys, or a zeroed matrix, change nothing. */
PetscErrorCode DistCsrOrderByKeys(DistCsr *matrix, const PetscInt *keys);
/* Collective. The rows of the matrix P that `pc` solves with, found from random solves: exact where the pattern of P
   lies in that of B^2, as for Jacobi, SOR and ILU(0), and otherwise a least-squares fit. `given` has the rows of B as
   A, the dense rows and the threads. */
PetscErrorCode RecoverMatrix(PC pc, const Pass *given, DistCsr *P);
