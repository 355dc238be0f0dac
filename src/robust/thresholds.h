/* Every number by which robust decides. A cost is a count of operations, each weighted by about the nanoseconds that it
   takes on one core with AVX2 and a tuned BLAS. They were fitted to finite element and finite difference systems of 1e5
   to 1e6 unknowns, within a factor 1.5. */
#pragma once

#include "base/compat.h"

/* ---- Costs ---- */

/* For each entry of the matrix: a product with it; and the survey, scaling and ordering before any factorization. */
static const PetscReal product_cost = 1.2, preparation_cost = 22.0;
/* For each unknown: the vector operations of a Krylov step. */
static const PetscReal vector_cost = 16.0;
/* For each edge of the graph: nested dissection. */
static const PetscReal dissection_cost = 300.0;
/* Complete factors in single precision: an operation; an entry, assembled and stored; and reading one in a solve. */
static const PetscReal dense_operation_cost = 1.0 / 75.0, dense_entry_cost = 9.0, dense_solve_cost = 0.45;
/* Double precision multiplies those by this. */
static const PetscReal double_penalty = 1.7;
/* Compression leaves this power of the operations beyond so many an entry. The steps grow as the root of that
   excess. */
static const PetscReal compression_onset = 700.0, compression_power = 0.45;
/* The share of their cost that more ranks or threads do not lessen. */
static const PetscReal serial_share = 0.25;
/* The applies that a solve with complete factors takes, with the check at their set-up and without. */
static const PetscReal complete_steps = 5.0, later_steps = 3.0;
/* Incomplete factors: an entry, and that more for each entry of its row; and reading one in a solve. */
static const PetscReal sparse_entry_cost = 35.0, sparse_row_cost = 1.5, sparse_solve_cost = 0.9;
/* A multiplication in forming them, which bounds the work where fill is uneven. */
static const PetscReal sparse_update_cost = 3.0;
/* Before any analysis: a solid mesh with a separator of w unknowns takes this times w^3 operations, and entries in this
   times w^2. */
static const PetscReal operations_by_width = 6.0, entries_by_width = 10.0;

/* ---- The budget ---- */

/* The share of the cost of complete factors that may be spent on tries of incomplete ones: the most that is lost if
   they all fail. */
static const PetscReal budget_share = 0.45;
/* Where the levels of a search are rough, only this much of their estimate is counted on, in deciding to try before the
   analysis. */
static const PetscReal assured_share = 0.8;
/* A rank may spend this many times its even part of that. */
static const PetscReal uneven_ranks = 1.5;
/* An interface of more than this share of the unknowns leaves too little to the interiors. */
static const PetscReal largest_interface = 0.5;
/* No try is begun unless the budget allows this many entries a row or times the matrix, once if its diagonal dominates,
   and so many steps. */
static const PetscReal least_row = 40.0, least_fill = 2.5, least_steps = 30.0;
/* Without -pc_robust_max_fill, incomplete factors may have this many times the entries of the matrix, or the second
   number of entries. */
static const PetscReal default_fill = 30.0, default_entries = 2e7;

/* ---- The first incomplete factors ---- */

/* Rounding may leave the rest of a dominant row this much larger than its diagonal; and in a diffusive one a tenth of
   it may have the sign of the diagonal. */
static const PetscReal dominance_slack = 1e-3, opposing_share = 0.9;
/* Their tolerance: with a dominant diagonal; for a definite or indefinite symmetric matrix, where fill costs half; and
   otherwise. */
static const PetscReal dominant_droptol = 2e-2, symmetric_droptol = 3e-3, general_droptol = 1e-2;
/* Up to this tolerance factors are nearly exact, and want a fill-reducing order. Above it a sweep through the mesh
   gives better ones. */
static const PetscReal near_droptol = 1e-4;
/* They stand in for complete factors that cannot be had, if those would take at most this many operations an entry of
   the matrix. */
static const PetscReal near_operations = 2000.0;
/* Nearly all that a diffusion operator drops goes to its diagonal, which halves the exponent by which the steps
   grow. */
static const PetscReal diffusive_relaxation = 0.97;
/* The share of its estimated pivot that a weak row gets. More is stabler, and further from the matrix. */
static const PetscReal saddle_regularization = 0.05;
/* A pivot below this share of its row and column waits for the next level. */
static const PetscReal usual_pivot_threshold = 0.01;

/* ---- Repairs ---- */

/* The tolerance of the next try, over that of the last. */
static const PetscReal more_fill = 0.3;
/* Factors are unstable if they multiply a vector by this, in a matrix scaled to 1, or if a trial leaves this share of
   the residual. */
static const PetscReal unstable_condest = 1e8, no_progress = 0.3;
/* Against that: the first shift of the diagonal, which triples with each try. */
static const PetscReal first_shift = 0.1;

/* ---- The trial solve ---- */

/* A forecast is trusted once the residual is below this, after at least so many steps, and if it is at most so many
   times the steps taken. */
static const PetscReal trusted_residual = 0.01, fewest_steps = 4.0, farthest_forecast = 10.0;
/* It must promise at most this many steps, since restarts slow a longer solve more than it can foresee. */
static const PetscReal most_steps = 250.0;
/* And a cost of at most this share of that of complete factors, which hold no surprises. */
static const PetscReal safety_share = 0.7;
/* A trial is given up from this step on, if its forecast is this many times too long. */
static const PetscReal patient_steps = 14.0, hopeless_factor = 8.0;
/* A stationary iteration is watched for this many steps. */
static const PetscInt stationary_steps = 6;

/* ---- Coarse spaces ---- */

/* Below so many unknowns factors are quick in any case, and no hierarchy is priced. */
static const PetscReal least_for_hierarchy = 5e4;
/* On stencils of at most so many entries a row, incomplete factors keep up with it until the second number of
   unknowns. */
static const PetscReal short_row = 12.0, least_for_short_rows = 5e5;
/* Its set-up: for each nonzero, the products and Gauss-Seidel's sweeps, and incomplete factors in place of those; and
   for each unknown. */
static const PetscReal coarsening_cost = 60.0, smoother_cost = 170.0, aggregation_cost = 400.0;
/* A step with it: for each nonzero, and for each unknown. */
static const PetscReal cycle_cost = 5.0, cycle_vector_cost = 60.0;
/* The steps that are expected: for diffusion, for a symmetric saddle point, for elasticity, and for a flow with
   convection. */
static const PetscReal diffusion_cycles = 15.0, saddle_cycles = 25.0, elasticity_cycles = 30.0, flow_cycles = 60.0;
/* Complete factors of an unsymmetric matrix cost this many times those of a symmetric one. */
static const PetscReal unsymmetric_penalty = 2.0;

/* ---- Learning ---- */

/* A solve that takes this many times the forecast, and so many steps more, earns more fill; but only so often. */
static const PetscReal letdown_factor = 3.0, letdown_steps = 30.0;
static const PetscInt  most_letdowns = 3;
/* New values in old factors serve if a first step leaves at most this many times what it did. */
static const PetscReal renewal_slack = 3.0;
/* Fronts are very small up to this many operations for each unknown, as on a line or in a circuit. Scalar factors may
   then cost as much. */
static const PetscReal small_fronts = 1000.0;
/* They take half the time for new values. The change costs about a set-up, so it waits for so many, and for so many
   unknowns. */
static const PetscInt  renewals_before_scalars = 3;
static const PetscReal least_for_scalars       = 2000.0;
