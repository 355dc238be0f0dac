/* The options of MUMPS, for a program that was set up for it. Those that change the meaning of a solve are honoured:
   ICNTL(24), which accepts a singular matrix, ICNTL(33), for the determinant, and CNTL(3), the size of a null pivot.
   The others only tune MUMPS. */
#include "package/factor.h"

enum {
  DETECT_NULL_PIVOTS = 24,
  NULL_VECTORS       = 25,
  PARTIAL_SOLVE      = 26,
  DETERMINANT        = 33,
  NULL_PIVOT_SIZE    = 3
};

static PetscErrorCode Ignore(Mat F, const char *option)
{
  static PetscBool said = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscInfo(F, "%s is ignored\n", option));
  if (!said)
    PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)F), PETSC_STDERR,
                           "robustpc: %s and the like only tune MUMPS, and are ignored; -info names each\n", option));
  said = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetIcntl(Mat F, PetscInt index, PetscInt value)
{
  Factor *factor = F->data;

  PetscCheck(index == NULL_VECTORS ? !value : index != PARTIAL_SOLVE || value < 0, PetscObjectComm((PetscObject)F),
             PETSC_ERR_SUP, "ICNTL(%" PetscInt_FMT ") is not offered: MatSolve() always solves the whole system",
             index);
  if (index != DETECT_NULL_PIVOTS && index != DETERMINANT) return Ignore(F, "MatMumpsSetIcntl()");
  *(index == DETERMINANT ? &factor->wants_determinant : &factor->detects_null_pivots) = Truth(value == 1);
  return PETSC_SUCCESS;
}

/* MUMPS takes a positive size as relative, and 0 as its own choice. It scales the matrix to 1, so a negative one, which
   is absolute, comes to the same. */
static PetscErrorCode SetCntl(Mat F, PetscInt index, PetscReal value)
{
  if (index != NULL_PIVOT_SIZE) return Ignore(F, "MatMumpsSetCntl()");
  ((Factor *)F->data)->null_pivot = PetscAbsReal(value);
  return PETSC_SUCCESS;
}

PetscErrorCode FactorComposeMumpsSetters(Mat F, PetscBool present)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatMumpsSetIcntl_C", present ? SetIcntl : NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatMumpsSetCntl_C", present ? SetCntl : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The others are left unused, as they may be meant for another solver's MUMPS. */
PetscErrorCode FactorReadMumpsOptions(Mat F)
{
  const int         meaningful[] = {DETECT_NULL_PIVOTS, NULL_VECTORS, PARTIAL_SOLVE, DETERMINANT};
  const PetscObject object       = (PetscObject)F;
  Factor           *factor       = F->data;
  PetscInt          integer, count;
  PetscReal         real;
  PetscBool         set, ours;
  char              start[PETSC_MAX_PATH_LEN], **names;

  PetscFunctionBegin;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(meaningful); k++) {
    PetscCall(PetscSNPrintf(start, sizeof(start), "-mat_mumps_icntl_%d", meaningful[k]));
    PetscCall(PetscOptionsGetInt(object->options, object->prefix, start, &integer, &set));
    if (set) PetscCall(SetIcntl(F, meaningful[k], integer));
  }
  PetscCall(PetscOptionsGetReal(object->options, object->prefix, "-mat_mumps_cntl_3", &real, &set));
  if (set) PetscCall(SetCntl(F, NULL_PIVOT_SIZE, real));
  if (factor->detects_null_pivots && factor->null_pivot > 0.0)
    PetscCall(PCFactorSetZeroPivot(factor->pc, factor->null_pivot));

  PetscCall(PetscSNPrintf(start, sizeof(start), "%smat_mumps_", object->prefix ? object->prefix : ""));
  PetscCall(PetscOptionsLeftGet(object->options, &count, &names, NULL));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(PetscStrbeginswith(names[k], start, &ours));
    if (ours) PetscCall(Ignore(F, names[k]));
  }
  PetscCall(PetscOptionsLeftRestore(object->options, &count, &names, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
