/* Matrices for tests and benchmarks. All are AIJ, and have the same entries on any number of ranks. */
#pragma once

#include "base/compat.h"

/* Finite differences on the unit square or cube, scaled by h^2. The unknowns of one grid point are numbered
   together. */
typedef enum {
  GRID_POISSON, /* -Lu, with Dirichlet walls */
  GRID_NEUMANN, /* -Lu, with Neumann walls; its null space is attached */
  /* -Lu + w.grad u, central, in a rotating wind; `strength` is the largest cell Peclet number, by default 2. */
  GRID_CONVECTION,
  GRID_HELMHOLTZ, /* -Lu - k^2 u; `strength` is (kh)^2, by default 0.1; a complex build adds damping */
  /* [-L G; G^T 0] on a staggered grid that is open on its far sides; a cell has its velocities, then its pressure. */
  GRID_STOKES,
  GRID_OSEEN,  /* the same, with the convection of GRID_CONVECTION */
  GRID_CAVITY, /* Stokes flow with walls all round; the null space of constant pressures is attached */
  /* The KKT system for the distributed control of GRID_POISSON, in state, control and adjoint; `strength` is the cost
     of the control, by default 1e-4. */
  GRID_CONTROL,
  GRID_KINDS
} GridKind;

extern const char *const GridKinds[];

typedef struct {
  GridKind  kind;
  PetscInt  dim, side; /* 2 or 3 dimensions, and the points along each */
  PetscReal strength;  /* 0 for the default */
} Grid;

/* As in GridMatrixCreate(comm, (Grid){.kind = GRID_OSEEN, .dim = 2, .side = 16}, &A). */
PetscErrorCode GridMatrixCreate(MPI_Comm comm, Grid grid, Mat *A);
PetscInt       GridUnknownsPerPoint(Grid grid);

typedef enum {
  RANDOM_DOMINANT,  /* nonsymmetric, and strictly diagonally dominant by rows */
  RANDOM_SYMMETRIC, /* equal to its plain transpose, and dominant with a positive diagonal */
  RANDOM_SHUFFLED   /* a dominant one with its rows permuted: well conditioned, but with hardly any diagonal */
} RandomKind;

/* About `per_row` off-diagonal entries in a row, complex in a complex build. */
PetscErrorCode RandomMatrixCreate(MPI_Comm comm, RandomKind kind, PetscInt n, PetscInt per_row, uint64_t seed, Mat *A);
/* The nonzero entries of an n by n array, which every rank gives by rows. */
PetscErrorCode MatrixFromArray(MPI_Comm comm, PetscInt n, const PetscScalar *values, Mat *A);

/* Any other matrix: the routine calls RowAdd() for the entries of row i, in any order; those in one place add up. */
typedef struct Row Row;
typedef void       RowFn(PetscInt i, const void *context, Row *row);
void               RowAdd(Row *row, PetscInt column, PetscScalar value);
/* `local` is this rank's number of rows, or PETSC_DECIDE. */
PetscErrorCode MatrixFromRows(MPI_Comm comm, PetscInt local, PetscInt n, RowFn *fill, const void *context, Mat *A);

typedef enum {
  SPREAD_EVEN,
  SPREAD_UNEVEN,      /* each rank has about twice the rows of the one before */
  SPREAD_FIRST_EMPTY, /* on several ranks, the first has no rows */
  SPREAD_LAST_ONLY,   /* the last rank has them all */
  SPREAD_KINDS
} Spread;

extern const char *const Spreads[];

/* Replaces *A by the same matrix with its rows spread differently over the ranks. */
PetscErrorCode MatrixSpread(Spread spread, Mat *A);
/* Replaces *A by [A c; r^T d], with c and r full of small entries. */
PetscErrorCode MatrixAddBorder(Mat *A);

/* Numbers that depend on the seed and the index alone: in [0, 1), and with parts in [-1, 1). */
PetscReal      RandomReal(uint64_t seed, uint64_t index);
PetscScalar    RandomScalar(uint64_t seed, uint64_t index);
PetscErrorCode RandomPermutationCreate(PetscInt n, uint64_t seed, PetscInt **order);
/* A vector that A can multiply, filled from RandomScalar(). */
PetscErrorCode RandomVectorCreate(Mat A, uint64_t seed, Vec *x);
