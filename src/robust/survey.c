#include "robust/survey.h"
#include "robust/thresholds.h"
#include "sparse/hubs.h"

/* Dense rows, and their columns, are eliminated last and say nothing of the rest. */
static inline PetscBool IsHub(const Csr *A, PetscInt i, PetscReal dense)
{
  return Truth((PetscReal)CsrRowLength(A, i) > dense);
}

static void SurveyDominance(const Csr *A, PetscReal dense, PetscInt hubs, Survey *survey)
{
  survey->dominant = survey->diffusive = Truth(!survey->balance.weak && !survey->balance.transform.matched);
  for (PetscInt i = 0; i < A->m && survey->dominant; i++) {
    PetscScalar diagonal = 0.0, sum = 0.0;
    PetscReal   size = 0.0;

    for (PetscInt p = A->start[i], end = IsHub(A, i, dense) ? p : A->start[i + 1]; p < end; p++) {
      if (hubs && IsHub(A, A->col[p], dense)) continue;
      if (A->col[p] == i) diagonal = A->val[p];
      sum += A->val[p];
      size += PetscAbsScalar(A->val[p]);
    }
    const PetscReal pivot = PetscAbsScalar(diagonal), rest = size - pivot;
    if (rest > (1.0 + dominance_slack) * pivot) survey->dominant = survey->diffusive = PETSC_FALSE;
    if (PetscAbsScalar(sum) > (1.0 + dominance_slack) * pivot - opposing_share * rest) survey->diffusive = PETSC_FALSE;
  }
}

static PetscBool HasOperatorInStrongRows(const Csr *A, const Balance *balance)
{
  PetscInt missing = A->m - balance->weak_count;

  for (PetscInt i = 0; i < A->m && missing > 0; i++)
    for (PetscInt p = A->start[i]; p < A->start[i + 1] && !balance->weak[i]; p++) missing -= A->col[p] != i && !balance->weak[A->col[p]] && A->val[p] != 0.0;
  return Truth(missing <= 0);
}

void SurveyCreateFromBalance(const Csr *A, Balance *balance, Survey *survey)
{
  const PetscReal dense   = DenseLength(A->m, (PetscReal)A->count);
  PetscInt        chained = 0, hubs = 0, last_ordinary = -1, nonzeros = 0, imaginary = 0;

  *survey  = (Survey){.balance = *balance};
  *balance = (Balance){0};
  for (PetscInt i = 0; i < A->m; i++) {
    if (IsHub(A, i, dense)) hubs++;
    else last_ordinary = i;
    chained += CsrFind(A, i, i - 1) != NULL;
  }
  for (PetscInt p = 0; p < A->count; p++) nonzeros += A->val[p] != 0.0;
  for (PetscInt p = 0; PetscDefined(USE_COMPLEX) && p < A->count; p++) imaginary += PetscImaginaryPart(A->val[p]) != 0.0;
  const Symmetry symmetry = survey->balance.symmetry;
  survey->nonzeros        = (PetscReal)nonzeros;
  survey->symmetric       = Truth((symmetry == SYMMETRY_PLAIN || (symmetry && !imaginary)) && !survey->balance.singletons.coupled);
  survey->saddle          = Truth(survey->balance.weak && survey->balance.by_fields && HasOperatorInStrongRows(A, &survey->balance));
  survey->line_by_line    = Truth(chained > A->m - A->m / 4 && last_ordinary == A->m - hubs - 1);
  SurveyDominance(A, dense, hubs, survey);
}

PetscErrorCode SurveyCreate(const Csr *A, const Preparation *preparation, Survey *survey)
{
  Balance balance;

  PetscFunctionBegin;
  PetscCall(BalanceCreate(A, preparation, &balance));
  SurveyCreateFromBalance(A, &balance, survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SurveyDestroy(Survey *survey)
{
  return BalanceDestroy(&survey->balance);
}
