#include "robust/cost.h"
#include "robust/thresholds.h"

Forecast ForecastByWidth(Extent A, PetscReal width, PetscBool symmetric)
{
  const PetscReal sides   = symmetric ? 1.0 : 2.0,
                  entries = sides * PetscMax(entries_by_width * width * width, A.entries);

  return (Forecast){.operations = sides * operations_by_width * width * width * width,
                    .entries    = entries,
                    .bytes      = 0.6 * sizeof(PetscScalar) * entries};
}

static PetscReal CostOfProduct(Extent A)
{
  return product_cost * A.entries + vector_cost * A.rows;
}

CompleteCost CostOfComplete(Extent A, const Forecast *forecast, PetscBool symmetric, PetscBool exact)
{
  const PetscReal weight = exact ? double_penalty : 1.0;
  const PetscReal excess =
    exact ? 1.0 : PetscMax(forecast->operations / (compression_onset * PetscMax(forecast->entries, 1.0)), 1.0);
  const PetscReal operations = forecast->operations * PetscPowReal(excess, compression_power - 1.0);

  return (CompleteCost){
    .factorization = weight * (dense_operation_cost * operations + dense_entry_cost * forecast->entries) +
                     0.5 * preparation_cost * A.entries,
    .step  = weight * dense_solve_cost * (symmetric ? 2.0 : 1.0) * forecast->entries + CostOfProduct(A),
    .steps = complete_steps * PetscSqrtReal(excess)};
}

PetscReal SharedOver(PetscInt workers)
{
  return serial_share + (1.0 - serial_share) / (PetscReal)workers;
}

PetscReal CostOfFirstSolve(const CompleteCost *cost)
{
  return cost->analysis + cost->factorization + cost->steps * cost->step;
}

PetscReal CostOfIncomplete(Extent A, PetscReal entries, PetscBool symmetric)
{
  return preparation_cost * A.entries +
         entries * (sparse_entry_cost + sparse_row_cost * entries / ((symmetric ? 1.0 : 2.0) * PetscMax(A.rows, 1.0)));
}

PetscReal CostOfIncompleteStep(Extent A, PetscReal entries, PetscBool symmetric)
{
  return sparse_solve_cost * (symmetric ? 2.0 : 1.0) * entries + CostOfProduct(A);
}

/* The root of CostOfIncomplete(). */
PetscReal EntriesForCost(Extent A, PetscReal cost, PetscBool symmetric)
{
  const PetscReal quadratic = sparse_row_cost / ((symmetric ? 1.0 : 2.0) * PetscMax(A.rows, 1.0)),
                  rest      = PetscMax(cost - preparation_cost * A.entries, 0.0);

  if (cost == PETSC_MAX_REAL) return PETSC_MAX_REAL;
  return 2.0 * rest /
         (sparse_entry_cost + PetscSqrtReal(sparse_entry_cost * sparse_entry_cost + 4.0 * quadratic * rest));
}

PetscBool AllowsTry(Extent A, PetscReal budget, PetscReal nonzeros, PetscBool dominant, PetscBool symmetric)
{
  const PetscReal entries = dominant ? nonzeros : PetscMin(least_row * A.rows, least_fill * nonzeros);

  return Truth(budget >= CostOfIncomplete(A, entries, symmetric) +
                           (dominant ? 0.5 : 1.0) * least_steps * CostOfIncompleteStep(A, entries, symmetric));
}

double InProducts(Extent A, PetscReal cost)
{
  return (double)(cost / PetscMax(product_cost * A.entries, 1.0));
}
