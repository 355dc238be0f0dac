/* What a sequential method leaves behind: an approximation M^-1 to the inverse of its matrix. */
#pragma once

#include "factors/diagnosis.h"
#include "sparse/csr.h"
#include "sparse/permutation.h"

typedef enum {
  APPLY_WHOLE,
  APPLY_TRANSPOSE, /* plain, not conjugate */
  APPLY_LEFT,      /* the halves of M^-1 = right * left; where M is positive definite, each is the other's transpose */
  APPLY_RIGHT
} ApplyMode;

/* The share of an inverse pivot that a mode applies: the halves take |d|^1/2 and sign(d) |d|^1/2. */
static inline PetscScalar ShareOfPivot(ApplyMode mode, PetscScalar d)
{
  if (mode == APPLY_LEFT) return PetscSqrtReal(PetscAbsScalar(d));
  return mode == APPLY_RIGHT ? d / PetscSqrtReal(PetscAbsScalar(d)) : d;
}

typedef struct Factors Factors;

/* Only `apply` and `destroy` are required. */
typedef struct {
  /* x may be b. The halves are asked for only if `has_halves`. It allocates nothing. */
  PetscErrorCode (*apply)(Factors *, ApplyMode, const PetscScalar *b, PetscScalar *x);
  /* X = M^-1 X, for BLOCK_WIDTH vectors stored interleaved. */
  PetscErrorCode (*apply_block)(Factors *, PetscScalar *X);
  /* The same for any `count` of them, and also for the transpose. */
  PetscErrorCode (*apply_columns)(Factors *, ApplyMode, PetscInt count, PetscScalar *X);
  /* Called once before any apply: makes this diag(column_scale) M^-1 diag(row_scale), stored in `precision`. A scale
     may be NULL. Without it the caller scales the vectors, and the method itself sees to the precision. */
  PetscErrorCode (*pack)(Factors *, const PetscReal *row_scale, const PetscReal *column_scale,
                         RobustPCPrecision precision);
  /* For partial factors, which must also have `pack`: the sweeps before and after the solve with their Schur
     complement. */
  void (*forward)(const Factors *, PetscBool transpose, const PetscScalar *b, PetscScalar *x);
  void (*backward)(const Factors *, PetscBool transpose, PetscScalar *x);
  /* Hands over the patterns of strict triangles, with room for values, after which the factors can only be
     destroyed. */
  PetscErrorCode (*take_pattern)(Factors *, Csr *L, Csr *U);
  PetscErrorCode (*view)(Factors *, PetscViewer);
  /* See RobustPCCreateFactorMatrix() and RobustPCCreateInverseGrowth(); both are called before `pack`. */
  PetscErrorCode (*create_matrix)(Factors *, Mat *);
  PetscErrorCode (*inverse_growth)(Factors *, PetscScalar *lower, PetscScalar *upper);
  /* Frees `data`. */
  PetscErrorCode (*destroy)(Factors *);
  PetscBool has_halves;
} FactorsOps;

enum {
  BLOCK_WIDTH     = 4,
  COLUMNS_AT_ONCE = 48 /* more suits the BLAS, and takes more memory */
};

/* The steps after which each of some flattened levels ends. The last takes in any that find no room. */
typedef struct {
  PetscInt count, end[24];
} LevelEnds;

struct Factors {
  const FactorsOps *ops;
  void             *data;
  PetscInt          n;
  const Team       *team;       /* if not NULL, n counts this rank's rows, and an apply is collective */
  PetscBool         symmetric;  /* M = M^T */
  PetscBool         indefinite; /* its pivots are known to have both signs */
  Csr               schur;      /* of the last schur.m unknowns, which partial factors do not eliminate */
  /* A method that pivots has factored B(rows, columns), and says so here; NULL for the identity. The caller takes the
     arrays over and permutes the vectors. The diagnosis then numbers rows in this order. */
  PetscInt *rows, *columns;
  LevelEnds levels;
};

static inline PetscErrorCode FactorsCreate(const FactorsOps *ops, PetscInt n, void *data, Factors **factors)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(factors));
  **factors = (Factors){.ops = ops, .data = data, .n = n};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a method that has factored B(order, order), and whose diagnosis numbers rows so: takes the order over. After a
   failure there are no factors to hold it, and the rows in the diagnosis become those of B. */
static inline PetscErrorCode FactorsTakeOrder(Factors *factors, PetscInt **order, Diagnosis *diagnosis)
{
  PetscFunctionBegin;
  if (diagnosis->failure) DiagnosisRenumber(diagnosis, *order, 0);
  else if (*order) {
    PetscCall(PermutationCreateCopy(factors->n, *order, &factors->rows));
    PetscCall(PermutationCreateCopy(factors->n, *order, &factors->columns));
  }
  PetscCall(PetscFree(*order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FactorsDestroy(Factors **factors)
{
  PetscFunctionBegin;
  if (!*factors) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((*factors)->ops->destroy(*factors));
  PetscCall(CsrDestroy(&(*factors)->schur));
  PetscCall(PetscFree((*factors)->rows));
  PetscCall(PetscFree((*factors)->columns));
  PetscCall(PetscFree(*factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
