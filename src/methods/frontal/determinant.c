/* The determinant is the product of the pivots and of the signs of all permutations, over that of the scalings. */
#include "methods/frontal/queries.h"
#include "methods/frontal/whole.h"
#include "methods/frontal/strip.h"

typedef struct {
  PetscScalar sign;
  PetscReal   logarithm;
} Product;

static void MultiplyBy(Product *product, PetscScalar factor, PetscReal power)
{
  product->sign *= factor / PetscAbsScalar(factor);
  product->logarithm += power * PetscLogReal(PetscAbsScalar(factor));
}

/* A cycle of k indices is k - 1 exchanges. */
static void MultiplyByParity(Product *product, PetscInt n, const PetscInt *order, unsigned char *seen)
{
  if (order && n > 0) memset(seen, 0, (size_t)n);
  for (PetscInt first = 0; order && first < n; first++) {
    for (PetscInt i = order[first]; !seen[first] && i != first; i = order[i]) {
      seen[i]       = 1;
      product->sign = -product->sign;
    }
  }
}

static void MultiplyByPanel(Product *product, const Panel *panel, Symmetry symmetry, unsigned char *seen)
{
  const PetscScalar *d = PanelDiagonal(panel), *beside = d + panel->pivots;

  for (PetscInt k = 0; k < panel->pivots; k++) {
    const PetscBool pair = Truth(panel->paired && beside[k] != 0.0);

    MultiplyBy(product,
               pair ? d[k] * d[k + 1] - beside[k] * ConjugateIf(symmetry == SYMMETRY_HERMITIAN, beside[k]) : d[k], 1.0);
    k += pair;
  }
  for (int side = 0; side < 2 && panel->order && !symmetry; side++)
    MultiplyByParity(product, panel->width, panel->order + side * panel->width, seen);
}

static PetscErrorCode MultiplyAll(Solver *solver, PetscScalar *sign, PetscReal *logarithm)
{
  FrontalFactors  *factors = FrontalOf(solver->factors);
  const Fronts    *fronts  = &factors->fronts;
  const Team      *team    = fronts->mapping.workforce.team;
  const Transform *t       = &solver->transform;
  Product          product = {1.0, 0.0};
  PetscScalar     *signs;
  unsigned char   *seen;

  PetscFunctionBegin;
  *sign      = 0.0;
  *logarithm = -INFINITY;
  if (factors->zeros) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FrontalEnsureFronts(factors));
  PetscCall(PetscCalloc2(t->n, &seen, TeamSize(team), &signs));
  for (PetscInt f = 0; f < fronts->tree->count; f++)
    for (const Panel *panel = fronts->front[f].first; panel; panel = panel->next)
      MultiplyByPanel(&product, panel, fronts->symmetry, seen);
  signs[TeamRank(team)] = product.sign;
  PetscCall(TeamReduce(team, TeamSize(team), MPIU_SCALAR, MPIU_SUM, signs));
  PetscCall(TeamReduce(team, 1, MPIU_REAL, MPIU_SUM, &product.logarithm));
  product.sign = 1.0;
  for (PetscMPIInt r = 0; r < TeamSize(team); r++) product.sign *= signs[r];
  for (PetscInt k = 0; k < factors->border.leading + factors->border.trailing; k++)
    MultiplyBy(&product, factors->border.pivots[k], 1.0);
  for (PetscInt k = 0; k < t->n; k++) {
    MultiplyBy(&product, t->row_scale[k], -1.0);
    MultiplyBy(&product, t->column_scale[k], -1.0);
  }
  MultiplyByParity(&product, t->n, t->rows, seen);
  MultiplyByParity(&product, t->n, t->columns, seen);
  PetscCall(PetscFree2(seen, signs));
  *sign      = product.sign / PetscAbsScalar(product.sign);
  *logarithm = product.logarithm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalDeterminant(Solver *solver, PetscScalar *sign, PetscReal *logarithm)
{
  WholeFactors whole;

  PetscFunctionBegin;
  PetscCall(WholeFactorsCreate(solver, &whole));
  PetscCall(MultiplyAll(whole.solver, sign, logarithm));
  PetscCall(WholeFactorsDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}
