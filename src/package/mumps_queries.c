/* The MatMumpsGet...() calls that have a meaning here. Programs make them on one rank alone, so they cannot be
   collective: on several ranks what needs exact factors is found with the factorization, if ICNTL(24) or ICNTL(33) has
   asked for it, as MUMPS requires too. */
#include "package/factor.h"
#include "pc/queries.h"

PetscErrorCode FactorFindMumpsReport(Mat F)
{
  Factor     *factor = F->data;
  PetscScalar sign;
  PetscReal   logarithm;
  Exact       exact;

  PetscFunctionBegin;
  PetscCall(RobustPCGetLogDeterminant(factor->pc, &sign, &logarithm));
  PetscCall(FindExactFactors(factor->pc, &exact));
  const PetscReal binary = logarithm / PetscLogReal(2.0), exponent = sign == 0.0 ? 0.0 : PetscFloorReal(binary) + 1.0;
  factor->report = (MumpsReport){PETSC_TRUE, sign * PetscPowReal(2.0, binary - exponent), (PetscInt)exponent,
                                 exact.zeros, exact.tally};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetReport(Mat F, const MumpsReport **report)
{
  PetscFunctionBegin;
  *report = &((Factor *)F->data)->report;
  if ((*report)->known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(F->assembled, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The matrix has not been factored yet");
  PetscCheck(F->rmap->size == 1, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "On several ranks this needs ICNTL(24) or ICNTL(33) set to 1 before the factorization");
  PetscCall(FactorFindMumpsReport(F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuse(const char *array, PetscInt index)
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "MUMPS's %s(%" PetscInt_FMT ") has no meaning for the solver package robust",
          array, index);
}

static PetscErrorCode GetFromReport(Mat F, PetscInt index, PetscInt *value)
{
  const MumpsReport *report;

  PetscFunctionBegin;
  if (index != 11 && index != 13 && index != 28 && index != 34 && (index != 12 || F->factortype != MAT_FACTOR_CHOLESKY))
    PetscCall(Refuse("INFOG", index));
  PetscCall(GetReport(F, &report));
  if (index == 11) *value = report->tally.largest;
  if (index == 12) *value = report->tally.negative;
  if (index == 13) *value = report->tally.delayed;
  if (index == 28) *value = report->zeros;
  if (index == 34) *value = report->exponent;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MUMPS gives too large a count as minus its millions. The memory is that of the factors, as if in double precision. */
static PetscErrorCode GetInfog(Mat F, PetscInt index, PetscInt *value)
{
  const PetscReal entries    = ContextOf(FactorWorker(F))->diagnosis.entries,
                  megabytes  = 1e-6 * entries * (PetscReal)sizeof(PetscScalar);
  const MatFactorError error = F->factorerrortype;

  PetscFunctionBegin;
  if (index == 1) *value = error == MAT_FACTOR_NOERROR ? 0 : error == MAT_FACTOR_OUTMEMORY ? -13 : -10;
  else if (index == 2) *value = error == MAT_FACTOR_NUMERIC_ZEROPIVOT ? F->factorerror_zeropivot_row : 0;
  else if (index == 3 || index == 9 || index == 20 || index == 29)
    *value = (PetscInt)(entries < (PetscReal)INT_MAX ? entries : -1e-6 * entries);
  else if (index == 16 || index == 18 || index == 21) *value = (PetscInt)PetscCeilReal(megabytes / F->rmap->size);
  else if (index == 17 || index == 19 || index == 22) *value = (PetscInt)PetscCeilReal(megabytes);
  else PetscCall(GetFromReport(F, index, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The status is that of all ranks, and the memory an equal share. */
static PetscErrorCode GetInfo(Mat F, PetscInt index, PetscInt *value)
{
  if (index == 15 || index == 16 || index == 22) return GetInfog(F, 21, value);
  return index == 1 || index == 2 ? GetInfog(F, index, value) : Refuse("INFO", index);
}

static PetscErrorCode GetRinfog(Mat F, PetscInt index, PetscReal *value)
{
  const MumpsReport *report;

  PetscFunctionBegin;
  if (index != 1 && index != 3 && index != 12 && index != 13) PetscCall(Refuse("RINFOG", index));
  PetscCall(GetReport(F, &report));
  *value = index == 12   ? PetscRealPart(report->mantissa)
           : index == 13 ? PetscImaginaryPart(report->mantissa)
                         : report->tally.work;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRinfo(Mat F, PetscInt index, PetscReal *value)
{
  return Refuse("RINFO", index);
}

static PetscErrorCode GetIcntl(Mat F, PetscInt index, PetscInt *value)
{
  const Factor *factor = F->data;

  *value = index == 24 ? factor->detects_null_pivots : factor->wants_determinant;
  return index == 24 || index == 33 ? PETSC_SUCCESS : Refuse("ICNTL", index);
}

static PetscErrorCode GetCntl(Mat F, PetscInt index, PetscReal *value)
{
  *value = ((const Factor *)F->data)->null_pivot;
  return index == 3 ? PETSC_SUCCESS : Refuse("CNTL", index);
}

/* Unknowns that make the matrix regular if they are fixed: the pivots of an elimination on the null vectors. The caller
   frees them. */
static PetscErrorCode GetNullPivots(Mat F, PetscInt *count, PetscInt **pivots)
{
  Vec *v;

  PetscFunctionBegin;
  PetscCheck(F->rmap->size == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "On several ranks, use RobustPCCreateNullSpace() in place of the null pivots");
  PetscCall(FindNullVectors(((Factor *)F->data)->pc, count, &v));
  PetscCall(PetscMalloc1(*count, pivots));
  for (PetscInt k = 0; k < *count; k++) {
    const PetscScalar *values;
    PetscScalar        pivot, entry;
    PetscInt           row = 0;

    PetscCall(VecGetArrayRead(v[k], &values));
    for (PetscInt i = 1; i < F->rmap->n; i++)
      if (PetscAbsScalar(values[i]) > PetscAbsScalar(values[row])) row = i;
    pivot = values[row];
    PetscCall(VecRestoreArrayRead(v[k], &values));
    for (PetscInt j = k + 1; j < *count; j++) {
      PetscCall(VecGetValues(v[j], 1, &row, &entry));
      PetscCall(VecAXPY(v[j], -entry / pivot, v[k]));
    }
    (*pivots)[k] = row;
  }
  if (*count) PetscCall(VecDestroyVecs(*count, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (j, i) of the pattern gets entry (i, j) of the inverse. */
static PetscErrorCode GetInverseTranspose(Mat F, Mat pattern)
{
  return FillInverse(((Factor *)F->data)->pc, pattern, PETSC_TRUE);
}

static PetscErrorCode GetInverse(Mat F, Mat pattern)
{
  PetscBool transposed;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pattern, MATTRANSPOSEVIRTUAL, &transposed));
  if (transposed) PetscCall(MatTransposeGetMat(pattern, &pattern));
  PetscCall(FillInverse(((Factor *)F->data)->pc, pattern, transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FactorComposeQueries(Mat F, PetscBool present)
{
  PetscObject object = (PetscObject)F;

  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction(object, "MatFactorSetSchurIS_C", present ? FactorSetSchurIS : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetIcntl_C", present ? GetIcntl : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetCntl_C", present ? GetCntl : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetInfo_C", present ? GetInfo : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetInfog_C", present ? GetInfog : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetRinfo_C", present ? GetRinfo : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetRinfog_C", present ? GetRinfog : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetNullPivots_C", present ? GetNullPivots : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetInverse_C", present ? GetInverse : NULL));
  PetscCall(PetscObjectComposeFunction(object, "MatMumpsGetInverseTranspose_C", present ? GetInverseTranspose : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
