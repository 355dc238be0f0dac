/* The stability of factors M, by condest = ||M^-1 e|| for the vector e of ones (Chow 5.1). If that is large, small
   pivots are the cause where they explain its square root, and otherwise unstable triangular solves. */
#include "verify/stability.h"

/* Chow's bound between stable and unstable factors: beyond it few digits of a solve are right. */
static const PetscReal large_condest = 1e10;
/* From here on they already slow a Krylov method. */
static const PetscReal harmful_condest = 1e8;

/* The largest magnitude in x and its place; infinity at the first entry that is not finite. */
static PetscReal Largest(PetscInt n, const PetscScalar *x, PetscInt *place)
{
  PetscReal largest = 0.0;

  *place = -1;
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal size = PetscAbsScalar(x[i]);

    if (size <= largest) continue;
    *place = i;
    if (!isfinite(size)) return INFINITY;
    largest = size;
  }
  return largest;
}

PetscBool DiagnosisTakeCondest(Diagnosis *diagnosis, PetscInt n, const PetscScalar *x)
{
  PetscInt row;

  diagnosis->condest = Largest(n, x, &row);
  if (!isfinite(diagnosis->condest)) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, row);
  return Truth(diagnosis->condest > large_condest);
}

void DiagnosisTakeAmplification(Diagnosis *diagnosis, PetscInt n, const PetscScalar *Bx)
{
  PetscInt row;

  if (Largest(n, Bx, &row) > 1.0 / PETSC_MACHINE_EPSILON) DiagnosisFail(diagnosis, FAILURE_UNSTABLE, row);
}

RobustPCVerdict DiagnosisVerdict(const Diagnosis *diagnosis, PetscInt *row)
{
  const PetscBool large = Truth(diagnosis->condest > large_condest);

  *row = diagnosis->failure ? diagnosis->failed_row : diagnosis->pivot_row;
  if (diagnosis->failure == FAILURE_NOT_FINITE) return ROBUSTPC_VERDICT_NOT_FINITE;
  if (diagnosis->failure == FAILURE_ZERO_PIVOT) return ROBUSTPC_VERDICT_ZERO_PIVOT;
  if (diagnosis->failure == FAILURE_BUDGET) return ROBUSTPC_VERDICT_OVER_BUDGET;
  if (diagnosis->replaced_pivots) {
    if (!diagnosis->failure) *row = diagnosis->replaced_row;
    return ROBUSTPC_VERDICT_ZERO_PIVOT;
  }
  if (large && PetscSqrtReal(diagnosis->condest) <= diagnosis->inverse_pivot) return ROBUSTPC_VERDICT_SMALL_PIVOT;
  return large || diagnosis->failure ? ROBUSTPC_VERDICT_UNSTABLE_SOLVES : ROBUSTPC_VERDICT_STABLE;
}

PetscBool DiagnosisServes(const Diagnosis *diagnosis, RobustPCVerdict earlier)
{
  PetscInt row;

  return Truth(!diagnosis->failure &&
               DiagnosisVerdict(diagnosis, &row) <= PetscMin(earlier, ROBUSTPC_VERDICT_UNSTABLE_SOLVES));
}

void DiagnosisExcuseGrowth(Diagnosis *diagnosis)
{
  if (diagnosis->failure == FAILURE_UNSTABLE && diagnosis->inverse_pivot * diagnosis->largest_entry < large_condest) {
    diagnosis->failure    = FAILURE_NONE;
    diagnosis->failed_row = -1;
  }
}

PetscBool IncompleteIsUnstable(const Diagnosis *diagnosis)
{
  return Truth(diagnosis->failure == FAILURE_UNSTABLE || diagnosis->condest > harmful_condest);
}

PetscErrorCode OperatorAssess(Operator *op, Mat B, Diagnosis *diagnosis)
{
  MPI_Comm           comm = PetscObjectComm((PetscObject)B);
  Vec                e, x;
  PetscInt           n;
  PetscBool          failed = Truth(diagnosis->failure);
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(ReduceAny(comm, &failed));
  if (failed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(B, &x, &e));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(VecSet(e, 1.0));
  PetscCall(OperatorApply(op, APPLY_WHOLE, e, x));
  PetscCall(VecGetArrayRead(x, &values));
  PetscBool large = DiagnosisTakeCondest(diagnosis, n, values);

  failed = Truth(diagnosis->failure);
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCall(ReduceAny(comm, &large));
  PetscCall(ReduceAny(comm, &failed));
  if (large && !failed) {
    PetscCall(MatMult(B, x, e));
    PetscCall(VecGetArrayRead(e, &values));
    DiagnosisTakeAmplification(diagnosis, n, values);
    PetscCall(VecRestoreArrayRead(e, &values));
  }
  PetscCall(VecDestroy(&e));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
