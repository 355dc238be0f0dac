#include "pc/purpose.h"
#include <petsc/private/petscimpl.h>

const char *const RobustPCPurposes[] = {
  "auto", "solver", "krylov", "definite", "smoother", "RobustPCPurpose", "ROBUSTPC_PURPOSE_", NULL};

static PetscBool HasWord(const char *prefix, const char *word)
{
  for (const char *at = prefix; at && (at = strstr(at, word)); at++)
    if (at == prefix || at[-1] == '_') return PETSC_TRUE;
  return PETSC_FALSE;
}

/* redundant and telescope are not among these: they pass on whatever is asked of them. */
PetscBool PrefixIsNested(const char *prefix)
{
  const char *const parts[] = {"sub_",     "fieldsplit_", "mg_levels_", "mg_coarse_",   "mg_fine_",
                               "pc_bddc_", "pc_hpddm_",   "ablu_",      "ilum_coarse_", "deflation_"};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(parts); k++)
    if (HasWord(prefix, parts[k])) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool IsAmong(const char *type, const char *list)
{
  PetscBool found = PETSC_FALSE;

  return Truth(type && !PetscStrInList(type, list, ',', &found) && found);
}

RobustPCPurpose PurposeOfKSP(const char *type, const char *prefix)
{
  if (HasWord(prefix, "mg_levels_") || HasWord(prefix, "mg_fine_") || IsAmong(type, "richardson,chebyshev"))
    return ROBUSTPC_PURPOSE_SMOOTHER;
  if (IsAmong(type, "preonly,none")) return PrefixIsNested(prefix) ? ROBUSTPC_PURPOSE_KRYLOV : ROBUSTPC_PURPOSE_SOLVER;
  if (IsAmong(
        type,
        "cg,groppcg,pipecg,pipecgrr,pipelcg,pipeprcg,pipecg2,fcg,pipefcg,nash,stcg,gltr,qcg,cr,pipecr,minres,symmlq"))
    return ROBUSTPC_PURPOSE_DEFINITE;
  return ROBUSTPC_PURPOSE_KRYLOV;
}

PetscErrorCode PurposeFromOptions(PC pc, RobustPCPurpose *purpose)
{
  const PetscObject object = (PetscObject)pc;
  const char       *type   = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsFindPair(object->options, object->prefix, "-ksp_type", &type, NULL));
  *purpose = PurposeOfKSP(type, object->prefix);
  PetscFunctionReturn(PETSC_SUCCESS);
}
