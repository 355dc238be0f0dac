#include "support/matrices.h"

const char *const GridKinds[] = {"poisson", "neumann", "convection", "helmholtz", "stokes", "oseen",
                                 "cavity",  "control", "GridKind",   "GRID_",     NULL};

/* One grid point. */
typedef struct {
  const Grid *grid;
  PetscInt    first; /* its first unknown */
  /* Its coordinates, and how far the unknowns of the next point along each are from its own. */
  PetscInt at[3], stride[3];
} Point;

static PetscBool IsFlow(const Grid *grid)
{
  return Truth(grid->kind == GRID_STOKES || grid->kind == GRID_OSEEN || grid->kind == GRID_CAVITY);
}

PetscInt GridUnknownsPerPoint(Grid grid)
{
  return IsFlow(&grid) ? grid.dim + 1 : grid.kind == GRID_CONTROL ? 3 : 1;
}

static PetscReal Strength(const Grid *grid, PetscReal otherwise)
{
  return grid->strength != 0.0 ? grid->strength : otherwise;
}

/* The cell Peclet number along an axis. The wind turns about the centre of the first two axes, and is steady along the
   third. */
static PetscReal Wind(const Point *point, PetscInt axis)
{
  const Grid *grid = point->grid;

  if (grid->kind != GRID_CONVECTION && grid->kind != GRID_OSEEN) return 0.0;
  if (axis == 2) return 0.5 * Strength(grid, 2.0);
  const PetscReal across = 2.0 * (PetscReal)(point->at[1 - axis] + 1) / (PetscReal)(grid->side + 1) - 1.0;

  return Strength(grid, 2.0) * (axis ? -across : across);
}

/* How many points along an axis carry an unknown of the field: in a cavity, the last normal velocities lie on a
   wall. */
static PetscInt Extent(const Grid *grid, PetscInt field, PetscInt axis)
{
  return grid->side - (grid->kind == GRID_CAVITY && field == axis);
}

/* Diffusion and convection of one field, with `reaction` added to the diagonal. */
static void AddTransport(const Point *point, PetscInt field, PetscScalar reaction, Row *row)
{
  const PetscInt centre   = point->first + field;
  PetscScalar    diagonal = reaction;

  for (PetscInt axis = 0; axis < point->grid->dim; axis++)
    for (PetscInt step = -1; step <= 1; step += 2) {
      const PetscInt  to     = point->at[axis] + step;
      const PetscBool inside = Truth(to >= 0 && to < Extent(point->grid, field, axis));

      if (inside) RowAdd(row, centre + step * point->stride[axis], -1.0 + (PetscReal)step * Wind(point, axis));
      if (inside || point->grid->kind != GRID_NEUMANN) diagonal += 1.0;
    }
  RowAdd(row, centre, diagonal);
}

/* Velocity `field` of a cell lies on its far face along that axis. The pressure is scaled by h. */
static void AddFlow(const Point *point, PetscInt field, Row *row)
{
  const Grid    *grid     = point->grid;
  const PetscInt pressure = point->first + grid->dim;

  if (field == grid->dim) {
    for (PetscInt axis = 0; axis < grid->dim; axis++) {
      if (point->at[axis] < Extent(grid, axis, axis)) RowAdd(row, point->first + axis, -1.0);
      if (point->at[axis] > 0) RowAdd(row, point->first + axis - point->stride[axis], 1.0);
    }
  } else if (point->at[field] == Extent(grid, field, field)) RowAdd(row, point->first + field, 1.0);
  else {
    AddTransport(point, field, 0.0, row);
    RowAdd(row, pressure, -1.0);
    if (point->at[field] + 1 < grid->side) RowAdd(row, pressure + point->stride[field], 1.0);
  }
}

/* [M 0 K; 0 beta M -M; K -M 0], with the lumped mass matrix M = h^2 I. */
static void AddControl(const Point *point, PetscInt field, Row *row)
{
  const PetscReal mass = 1.0 / PetscSqr((PetscReal)(point->grid->side + 1));

  if (field != 1) AddTransport(point, 2 - field, 0.0, row);
  if (field == 0) RowAdd(row, point->first, mass);
  else RowAdd(row, point->first + 1, field == 1 ? Strength(point->grid, 1e-4) * mass : -mass);
  if (field == 1) RowAdd(row, point->first + 2, -mass);
}

static PetscScalar Reaction(const Grid *grid)
{
  if (grid->kind != GRID_HELMHOLTZ) return 0.0;
#if defined(PETSC_USE_COMPLEX)
  return -Strength(grid, 0.1) * PetscCMPLX(1.0, 0.05);
#else
  return -Strength(grid, 0.1);
#endif
}

static void GridRow(PetscInt i, const void *context, Row *row)
{
  const Grid    *grid   = context;
  const PetscInt fields = GridUnknownsPerPoint(*grid), field = i % fields;
  Point          point = {.grid = grid, .first = i - field};

  for (PetscInt axis = 0; axis < grid->dim; axis++) {
    point.stride[axis] = axis ? point.stride[axis - 1] * grid->side : fields;
    point.at[axis]     = i / point.stride[axis] % grid->side;
  }
  if (IsFlow(grid)) AddFlow(&point, field, row);
  else if (grid->kind == GRID_CONTROL) AddControl(&point, field, row);
  else AddTransport(&point, 0, Reaction(grid), row);
}

/* The null space in which the last of `fields` unknowns is the same at every point. */
static PetscErrorCode AttachConstants(Mat A, PetscInt fields)
{
  MatNullSpace space;
  Vec          constant;
  PetscInt     local;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &constant, NULL));
  PetscCall(VecGetLocalSize(constant, &local));
  PetscCall(VecGetArrayWrite(constant, &values));
  for (PetscInt k = 0; k < local; k++) values[k] = k % fields == fields - 1 ? 1.0 : 0.0;
  PetscCall(VecRestoreArrayWrite(constant, &values));
  PetscCall(VecNormalize(constant, NULL));
  PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)A), Truth(fields == 1), fields > 1, &constant, &space));
  PetscCall(MatSetNullSpace(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscCall(VecDestroy(&constant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GridMatrixCreate(MPI_Comm comm, Grid grid, Mat *A)
{
  const PetscInt fields = GridUnknownsPerPoint(grid);
  PetscInt       points = 1, local = PETSC_DECIDE;

  PetscFunctionBegin;
  PetscCheck(grid.dim >= 2 && grid.dim <= 3 && grid.side > 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A grid has 2 or 3 dimensions and at least one point");
  for (PetscInt axis = 0; axis < grid.dim; axis++) points *= grid.side;
  PetscCall(PetscSplitOwnership(comm, &local, &points));
  PetscCall(MatrixFromRows(comm, local * fields, points * fields, GridRow, &grid, A));
  if (grid.kind == GRID_NEUMANN || grid.kind == GRID_CAVITY) PetscCall(AttachConstants(*A, fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}
