/* Distributed operators. */
#pragma once

#include "factors/method.h"

typedef struct Operator Operator;

/* Only `apply` and `destroy` are required. All are collective. */
typedef struct {
  /* x is not b. The halves are asked for only if `has_halves`. It allocates nothing. */
  PetscErrorCode (*apply)(Operator *, ApplyMode, Vec b, Vec x);
  /* X = M^-1 B or M^-T B for dense matrices, where that beats going column by column. */
  PetscErrorCode (*apply_many)(Operator *, ApplyMode, Mat B, Mat X);
  PetscErrorCode (*view)(Operator *, PetscViewer);
  /* Frees `data`. */
  PetscErrorCode (*destroy)(Operator *);
} OperatorOps;

struct Operator {
  const OperatorOps *ops;
  void              *data;
  PetscBool          has_halves; /* the same on every rank */
};

PetscErrorCode OperatorCreate(const OperatorOps *ops, void *data, Operator **op);
PetscErrorCode OperatorDestroy(Operator **op);
/* Where the operator has no halves, the left one is the whole and the right one the identity. */
PetscErrorCode OperatorApply(Operator *op, ApplyMode mode, Vec b, Vec x);
