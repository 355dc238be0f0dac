/* What a set-up found out about its factors (Chow 5.1). */
#include "factors/diagnosis.h"
#include "dense/block.h"

/* Chow's bound between stable and unstable factors: beyond it few digits of a solve are right. */
static const PetscReal large_condest = 1e10;

void DiagnosisTakeEntries(Diagnosis *diagnosis, size_t count, const PetscScalar *values)
{
  diagnosis->entries += (PetscReal)count;
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, DenseLargest(count, values));
}

void DiagnosisMerge(Diagnosis *diagnosis, const Diagnosis *part)
{
  diagnosis->largest_entry = PetscMax(diagnosis->largest_entry, part->largest_entry);
  diagnosis->condest       = PetscMax(diagnosis->condest, part->condest);
  diagnosis->shift         = PetscMax(diagnosis->shift, part->shift);
  diagnosis->bytes_needed  = PetscMax(diagnosis->bytes_needed, part->bytes_needed);
  diagnosis->entries += part->entries;
  diagnosis->deficiency = PetscMax(diagnosis->deficiency, part->deficiency);
  if (part->squared_residual >= 0.0)
    diagnosis->squared_residual = PetscMax(diagnosis->squared_residual, 0.0) + part->squared_residual;
  DiagnosisTakePivot(diagnosis, part->inverse_pivot, part->pivot_row);
  if (!diagnosis->replaced_pivots) diagnosis->replaced_row = part->replaced_row;
  diagnosis->replaced_pivots += part->replaced_pivots;
  DiagnosisFail(diagnosis, part->failure, part->failed_row);
}

PetscErrorCode DiagnosisReduce(MPI_Comm comm, Diagnosis *diagnosis)
{
  PetscMPIInt size;
  Diagnosis  *parts;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc1(size, &parts));
  PetscCallMPI(MPI_Allgather(diagnosis, sizeof(Diagnosis), MPI_BYTE, parts, sizeof(Diagnosis), MPI_BYTE, comm));
  *diagnosis = DiagnosisEmpty();
  for (PetscMPIInt rank = 0; rank < size; rank++) DiagnosisMerge(diagnosis, &parts[rank]);
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DiagnosisRenumber(Diagnosis *diagnosis, const PetscInt *rows, PetscInt first)
{
  PetscInt *named[] = {&diagnosis->pivot_row, &diagnosis->replaced_row, &diagnosis->failed_row};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(named); k++)
    if (*named[k] >= 0) *named[k] = rows ? rows[*named[k]] : first + *named[k];
}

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
