#include "support/elements.h"
#include "support/mesh.h"

const char *const ElementKinds[] = {"diffusion", "helmholtz",   "elasticity", "flow",
                                    "maxwell",   "ElementKind", "ELEMENT_",   NULL};

enum {
  PRESSURE  = 3, /* the component after the velocities */
  MOST_HERE = 34 /* unknowns of a cell */
};

/* Unknowns on a vertex and on an edge. */
static const int components[ELEMENT_KINDS][2] = {{1, 0}, {1, 1}, {3, 3}, {4, 3}, {0, 1}};

typedef struct {
  ElementProblem problem;
  Mesh           mesh;
  PetscInt      *first; /* each node's first unknown, and then their number */
} Space;

/* A basis function at a point. An edge element has `field` and `curl`, and the others `value` and `gradient`. */
typedef struct {
  int       component;
  PetscReal value, gradient[3], field[3], curl[3];
} Shape;

typedef struct {
  PetscReal lambda[4], gradient[4][3]; /* barycentric coordinates */
  PetscReal x[3], coefficient, wind[3];
} Point;

static PetscBool IsFixed(const Space *space, PetscInt node, int component)
{
  const PetscReal *x = space->mesh.position[node];
  int              on_wall[3];

  for (int d = 0; d < 3; d++) on_wall[d] = x[d] == 0.0 || x[d] == 1.0;
  if (space->problem.kind == ELEMENT_ELASTICITY) return Truth(x[2] == 0.0);
  if (space->problem.kind == ELEMENT_FLOW) return Truth(component != PRESSURE && (on_wall[0] || on_wall[1]));
  return Truth(on_wall[0] || on_wall[1] || on_wall[2]);
}

/* Lists a cell's unknowns, with -1 for a fixed one, and returns their number. */
static int ListUnknowns(const Space *space, PetscInt cell, PetscInt unknown[MOST_HERE])
{
  int n = 0;

  for (int a = 0; a < 10; a++) {
    const PetscInt node = space->mesh.cell[cell][a];

    for (int c = 0; c < components[space->problem.kind][a >= 4]; c++)
      unknown[n++] = IsFixed(space, node, c) ? -1 : space->first[node] + c;
  }
  return n;
}

static Shape ShapeAt(const Space *space, PetscInt cell, int a, int component, const Point *p)
{
  const ElementKind kind  = space->problem.kind;
  Shape             shape = {.component = component};

  if (a < 4) {
    const PetscBool linear = Truth(kind == ELEMENT_DIFFUSION || component == PRESSURE);

    shape.value = p->lambda[a] * (linear ? 1.0 : 2.0 * p->lambda[a] - 1.0);
    for (int d = 0; d < 3; d++) shape.gradient[d] = p->gradient[a][d] * (linear ? 1.0 : 4.0 * p->lambda[a] - 1.0);
    return shape;
  }
  /* An edge points to its higher vertex. */
  const int *ends = EdgeEnds[a - 4], turned = space->mesh.cell[cell][ends[0]] > space->mesh.cell[cell][ends[1]],
            i = ends[turned], j = ends[!turned];

  shape.value = 4.0 * p->lambda[i] * p->lambda[j];
  Cross3(p->gradient[i], p->gradient[j], shape.curl);
  for (int d = 0; d < 3; d++) {
    shape.gradient[d] = 4.0 * (p->lambda[i] * p->gradient[j][d] + p->lambda[j] * p->gradient[i][d]);
    shape.field[d]    = p->lambda[i] * p->gradient[j][d] - p->lambda[j] * p->gradient[i][d];
    shape.curl[d] *= 2.0;
  }
  return shape;
}

/* The integrand for the test function v and the trial function u. */
static PetscReal Form(const ElementProblem *problem, const Point *p, const Shape *v, const Shape *u)
{
  const PetscReal s = problem->strength, laplace = v->component == u->component ? Dot3(v->gradient, u->gradient) : 0.0;

  switch (problem->kind) {
  case ELEMENT_DIFFUSION:
    return p->coefficient * laplace;
  case ELEMENT_HELMHOLTZ:
    return laplace - s * s * v->value * u->value;
  case ELEMENT_ELASTICITY: /* with Young's modulus 1 */
    return (laplace + v->gradient[u->component] * u->gradient[v->component]) / (2.0 + 2.0 * s) +
           s / ((1.0 + s) * (1.0 - 2.0 * s)) * v->gradient[v->component] * u->gradient[u->component];
  case ELEMENT_FLOW:
    if (v->component == PRESSURE) return u->component == PRESSURE ? 0.0 : -v->value * u->gradient[u->component];
    if (u->component == PRESSURE) return -u->value * v->gradient[v->component];
    return v->component == u->component ? laplace + v->value * Dot3(p->wind, u->gradient) : 0.0;
  default:
    return Dot3(v->curl, u->curl) - s * s * Dot3(v->field, u->field);
  }
}

static PetscReal Load(ElementKind kind, const Point *p, const Shape *v)
{
  if (kind == ELEMENT_MAXWELL) return v->field[2];
  if (kind == ELEMENT_DIFFUSION || kind == ELEMENT_HELMHOLTZ) return v->value;
  return v->component != 2 ? 0.0 : v->value * (kind == ELEMENT_FLOW ? 2.0 * p->x[2] : -1.0);
}

/* Point q of the rule with four equal weights, which is exact for quadratics. The coefficient is that at the cell's
   centre. */
static void MoveToPoint(const Space *space, PetscInt cell, int q, Point *p)
{
  const PetscReal near = (5.0 + 3.0 * PetscSqrtReal(5.0)) / 20.0, s = space->problem.strength;
  uint64_t        box = 0;

  for (int a = 0; a < 4; a++) p->lambda[a] = a == q ? near : (1.0 - near) / 3.0;
  for (int d = 0; d < 3; d++) {
    PetscReal sum = 0.0;

    p->x[d] = 0.0;
    for (int a = 0; a < 4; a++) {
      const PetscReal x = space->mesh.position[space->mesh.cell[cell][a]][d];

      p->x[d] += p->lambda[a] * x;
      sum += x;
    }
    box = 4 * box + (uint64_t)sum;
  }
  p->coefficient = space->problem.kind == ELEMENT_DIFFUSION ? PetscPowReal(s, RandomReal(5, box)) : 1.0;
  p->wind[0]     = 4.0 * s * p->x[0] * (1.0 - p->x[0]) * (1.0 - 2.0 * p->x[1]);
  p->wind[1]     = -4.0 * s * p->x[1] * (1.0 - p->x[1]) * (1.0 - 2.0 * p->x[0]);
  p->wind[2]     = 0.0;
}

static void IntegrateCell(const Space *space, PetscInt cell, PetscScalar *matrix, PetscScalar *load)
{
  Point           p;
  Shape           shape[MOST_HERE];
  const PetscReal weight = MeshCellGeometry(&space->mesh, cell, p.gradient) / 4.0;

  for (int q = 0; q < 4; q++) {
    int n = 0;

    MoveToPoint(space, cell, q, &p);
    for (int a = 0; a < 10; a++)
      for (int c = 0; c < components[space->problem.kind][a >= 4]; c++) shape[n++] = ShapeAt(space, cell, a, c, &p);
    for (int i = 0; i < n; i++) {
      load[i] = (q ? load[i] : 0.0) + weight * Load(space->problem.kind, &p, &shape[i]);
      for (int j = 0; j < n; j++)
        matrix[i * n + j] = (q ? matrix[i * n + j] : 0.0) + weight * Form(&space->problem, &p, &shape[i], &shape[j]);
    }
  }
}

/* Each rank adds the rows that it owns. Without a load it gives only their pattern. Zeros are stored, as finite element
   codes do. */
static PetscErrorCode Assemble(const Space *space, Mat A, Vec load)
{
  PetscScalar matrix[MOST_HERE * MOST_HERE] = {0.0}, vector[MOST_HERE];
  PetscInt    first, end, rows[MOST_HERE], columns[MOST_HERE];

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt cell = 0; cell < space->mesh.cells; cell++) {
    const int n     = ListUnknowns(space, cell, columns);
    int       owned = 0;

    for (int i = 0; i < n; i++) {
      rows[i] = columns[i] >= first && columns[i] < end ? columns[i] : -1;
      owned += rows[i] >= 0;
    }
    if (!owned) continue;
    if (load) IntegrateCell(space, cell, matrix, vector);
    if (load) PetscCall(VecSetValues(load, n, rows, vector, ADD_VALUES));
    PetscCall(MatSetValues(A, n, rows, n, columns, matrix, ADD_VALUES));
  }
  for (PetscInt node = 0; node < space->mesh.nodes; node++)
    for (PetscInt i = PetscMax(first, space->first[node]); i < PetscMin(end, space->first[node + 1]); i++)
      if (IsFixed(space, node, (int)(i - space->first[node]))) PetscCall(MatSetValue(A, i, i, 1.0, ADD_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberUnknowns(Space *space)
{
  const Mesh *mesh = &space->mesh;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->nodes + 1, &space->first));
  for (PetscInt cell = 0; cell < mesh->cells; cell++)
    for (int a = 0; a < 10; a++) space->first[mesh->cell[cell][a] + 1] = components[space->problem.kind][a >= 4];
  for (PetscInt node = 0; node < mesh->nodes; node++) space->first[node + 1] += space->first[node];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank has whole nodes. */
static PetscErrorCode EmptyMatrixCreate(MPI_Comm comm, const Space *space, MatType type, Mat *A)
{
  PetscInt nodes = space->mesh.nodes, local = PETSC_DECIDE, end;

  PetscFunctionBegin;
  PetscCall(PetscSplitOwnership(comm, &local, &nodes));
  PetscCallMPI(MPI_Scan(&local, &end, 1, MPIU_INT, MPI_SUM, comm));
  local = space->first[end] - space->first[end - local];
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, local, local, space->first[nodes], space->first[nodes]));
  PetscCall(MatSetType(*A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoordinatesCreate(const Mesh *mesh, Vec like, Vec *coordinates)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(like, &first, &end));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)like), coordinates));
  PetscCall(VecSetSizes(*coordinates, end - first, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*coordinates, 3));
  PetscCall(VecSetType(*coordinates, VECSTANDARD));
  PetscCall(VecGetArrayWrite(*coordinates, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = mesh->position[i / 3][i % 3];
  PetscCall(VecRestoreArrayWrite(*coordinates, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ElementSystemCreate(MPI_Comm comm, ElementProblem problem, Mat *A, Vec *load, Vec *coordinates)
{
  Space space = {.problem = problem};
  Mat   pattern;

  PetscFunctionBegin;
  PetscCall(MeshCreate(problem.side, &space.mesh));
  PetscCall(NumberUnknowns(&space));
  PetscCall(EmptyMatrixCreate(comm, &space, MATPREALLOCATOR, &pattern));
  PetscCall(MatSetUp(pattern));
  PetscCall(Assemble(&space, pattern, NULL));
  PetscCall(EmptyMatrixCreate(comm, &space, MATAIJ, A));
  PetscCall(MatPreallocatorPreallocate(pattern, PETSC_FALSE, *A));
  PetscCall(MatDestroy(&pattern));

  PetscCall(MatCreateVecs(*A, NULL, load));
  PetscCall(VecSetOption(*load, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  PetscCall(Assemble(&space, *A, *load));
  PetscCall(VecAssemblyBegin(*load));
  PetscCall(VecAssemblyEnd(*load));
  if (coordinates) *coordinates = NULL;
  if (coordinates && problem.kind == ELEMENT_ELASTICITY) PetscCall(CoordinatesCreate(&space.mesh, *load, coordinates));
  PetscCall(PetscFree(space.first));
  PetscCall(MeshDestroy(&space.mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
