/* What a set-up found out about its factors (Chow 5.1). */
#include "factors/diagnosis.h"
#include "dense/block.h"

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
