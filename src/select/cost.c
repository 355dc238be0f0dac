/* The cost of direct and incomplete factorizations. The weights were fitted to finite element and finite difference
   systems of 1e5 to 1e6 unknowns, within a factor 1.5. */
#include "select/cost.h"

/* For each entry of the matrix: a product with it; and the scaling and ordering before any factorization. */
static const PetscReal product_cost = 1.2, preparation_cost = 22.0;
/* For each unknown: the vector operations of a Krylov iteration. */
static const PetscReal vector_cost = 16.0;
/* For each edge of the graph: nested dissection. */
static const PetscReal dissection_cost = 300.0;

/* Fronts in single precision: an operation; and an entry, assembled and stored. */
static const PetscReal dense_operation_cost = 1.0 / 150.0, dense_entry_cost = 6.0;
/* A solve with them: reading an entry; and for each unknown, the small fronts and the permutations. */
static const PetscReal dense_solve_cost = 0.16, front_row_cost = 30.0;
/* Double precision multiplies the first three by this. */
static const PetscReal double_penalty = 1.8;
/* Compression leaves this power of the operations beyond so many an entry. The iterations grow as the root of that
   excess. */
static const PetscReal compression_onset = 700.0, compression_power = 0.45;
/* The share of a direct factorization that more ranks or threads do not lessen. */
static const PetscReal serial_share = 0.25;
/* The applies of a first solve with it, and of its probe. */
static const PetscReal direct_iterations = 5.0;
/* A solid mesh with a separator of w unknowns takes this times w^3 operations, and this times w^2 entries. */
static const PetscReal operations_by_width = 6.0, entries_by_width = 10.0;

/* Incomplete factors: an entry, and that more for each entry of its row; and reading one in a solve. */
static const PetscReal sparse_entry_cost = 35.0, sparse_row_cost = 1.5, sparse_solve_cost = 0.9;
/* A multiplication in forming them, which bounds the work where fill is uneven. */
static const PetscReal sparse_update_cost = 3.0;
/* Few serve with less than this many entries a row or times the matrix, or in fewer iterations. With a dominant
   diagonal the entries of the matrix and half the iterations do. */
static const PetscReal least_row = 40.0, least_fill = 2.5, least_iterations = 30.0;

PetscReal WorkOfPreparation(Extent A)
{
  return preparation_cost * A.entries;
}

PetscReal WorkOfProduct(Extent A)
{
  return product_cost * A.entries;
}

double InProducts(Extent A, PetscReal work)
{
  return (double)(work / PetscMax(WorkOfProduct(A), 1.0));
}

/* An apply reads symmetric factors twice. */
static PetscReal WorkOfIteration(Extent A, PetscReal reading, PetscBool symmetric)
{
  return (symmetric ? 2.0 : 1.0) * reading + WorkOfProduct(A) + vector_cost * A.rows;
}

Forecast ForecastByWidth(Extent A, PetscReal width, PetscBool symmetric)
{
  const PetscReal sides   = symmetric ? 1.0 : 2.0,
                  entries = sides * PetscMax(entries_by_width * width * width, A.entries);

  return (Forecast){.operations = sides * operations_by_width * width * width * width,
                    .entries    = entries,
                    .bytes      = 0.6 * sizeof(PetscScalar) * entries};
}

PetscReal WorkOfDissection(PetscReal edges)
{
  return dissection_cost * edges;
}

Cost CostOfDirect(Extent A, const Forecast *forecast, PetscBool symmetric, Accuracy accuracy)
{
  const PetscReal weight = accuracy >= ACCURACY_EXACT ? double_penalty : 1.0, entries = forecast->entries;
  const PetscReal excess     = accuracy > ACCURACY_DIRECT
                                 ? 1.0
                                 : PetscMax(forecast->operations / (compression_onset * PetscMax(entries, 1.0)), 1.0);
  const PetscReal operations = forecast->operations * PetscPowReal(excess, compression_power - 1.0);

  return (Cost){
    .set_up    = weight * (dense_operation_cost * operations + dense_entry_cost * entries) + 0.5 * WorkOfPreparation(A),
    .iteration = WorkOfIteration(A, weight * dense_solve_cost * entries, symmetric) + front_row_cost * A.rows,
    .iterations = direct_iterations * PetscSqrtReal(excess)};
}

/* Single precision gains five digits an apply, and compression three. */
PetscReal AppliesOfDirect(const Cost *cost, Accuracy accuracy, PetscBool solver)
{
  const PetscBool compressed = Truth(accuracy == ACCURACY_DIRECT && cost->iterations > direct_iterations);

  if (accuracy >= ACCURACY_EXACT) return 1.0;
  return (solver ? 1.5 : 1.0) * (compressed ? cost->iterations - 1.0 : 2.0);
}

PetscReal SharedOver(PetscInt workers)
{
  return serial_share + (1.0 - serial_share) / (PetscReal)workers;
}

static PetscReal QuadraticCost(Extent A, PetscBool symmetric)
{
  return sparse_row_cost / ((symmetric ? 1.0 : 2.0) * PetscMax(A.rows, 1.0));
}

Cost CostOfIncomplete(Extent A, PetscReal entries, PetscBool symmetric)
{
  return (Cost){.set_up = WorkOfPreparation(A) + entries * (sparse_entry_cost + QuadraticCost(A, symmetric) * entries),
                .iteration = WorkOfIteration(A, sparse_solve_cost * entries, symmetric)};
}

/* The root of that set-up's work. */
PetscReal EntriesForWork(Extent A, PetscReal work, PetscBool symmetric)
{
  const PetscReal rest = PetscMax(work - WorkOfPreparation(A), 0.0);

  if (work == INFINITE_WORK) return PETSC_MAX_REAL;
  return 2.0 * rest /
         (sparse_entry_cost + PetscSqrtReal(PetscSqr(sparse_entry_cost) + 4.0 * QuadraticCost(A, symmetric) * rest));
}

PetscReal UpdatesForWork(PetscReal work)
{
  return work / sparse_update_cost;
}

PetscReal LeastWorkOfIncomplete(Extent A, PetscReal nonzeros, PetscBool dominant, PetscBool symmetric)
{
  Cost cost = CostOfIncomplete(A, dominant ? nonzeros : PetscMin(least_row * A.rows, least_fill * nonzeros), symmetric);

  cost.iterations = (dominant ? 0.5 : 1.0) * least_iterations;
  return WorkToFirstSolution(&cost);
}
