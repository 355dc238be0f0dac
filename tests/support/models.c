/* Assembling the models. */
#include "support/models.h"
#include "support/checks.h"
#include "support/elements.h"
#include "support/mesh.h"
#include "support/rows.h"

/* The vertices and the edges of a mesh are each numbered from 0, in the order of its nodes. */
typedef struct {
  Mesh      mesh;
  PetscInt *number, vertices, edges;
} Numbering;

static PetscErrorCode NumberingCreate(PetscInt side, Numbering *n)
{
  PetscFunctionBegin;
  *n = (Numbering){0};
  PetscCall(MeshCreate(side, &n->mesh));
  PetscCall(PetscCalloc1(n->mesh.nodes, &n->number));
  for (PetscInt c = 0; c < n->mesh.cells; c++)
    for (int a = 0; a < 4; a++) n->number[n->mesh.cell[c][a]] = 1;
  for (PetscInt k = 0; k < n->mesh.nodes; k++) n->number[k] = n->number[k] ? n->vertices++ : n->edges++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberingDestroy(Numbering *n)
{
  PetscFunctionBegin;
  PetscCall(MeshDestroy(&n->mesh));
  PetscCall(PetscFree(n->number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOnWall(const PetscReal *x, int axis)
{
  return Truth(x[axis] < 1e-9 || x[axis] > 1.0 - 1e-9);
}

typedef struct {
  PetscInt    size, index[16];
  PetscBool   fixed[16];
  PetscScalar value[16][16];
} Element;

/* Whitney's functions l_a grad l_b - l_b grad l_a, from the earlier node to the later. */
static void EdgeElement(const Model *model, const Numbering *n, PetscInt c, Element *e)
{
  const PetscInt *node = n->mesh.cell[c];
  PetscReal       g[4][3], curl[6][3], away = 0.0;
  const PetscReal volume = MeshCellGeometry(&n->mesh, c, g);
  int             ends[6][2];

  e->size = 6;
  for (int d = 0; d < 3; d++)
    away += PetscSqr(0.5 * (n->mesh.position[node[4]][d] + n->mesh.position[node[9]][d]) - 0.5);
  for (int i = 0; i < 6; i++) {
    const PetscReal *x       = n->mesh.position[node[4 + i]];
    const int        flipped = node[EdgeEnds[i][0]] > node[EdgeEnds[i][1]];

    for (int k = 0; k < 2; k++) ends[i][k] = EdgeEnds[i][k ^ flipped];
    Cross3(g[ends[i][0]], g[ends[i][1]], curl[i]);
    e->index[i] = n->number[node[4 + i]];
    e->fixed[i] = Truth(IsOnWall(x, 0) || IsOnWall(x, 1) || IsOnWall(x, 2));
  }
  for (int i = 0; i < 6; i++)
    for (int j = 0; j < 6; j++) {
      PetscReal mass = 0.0;

      for (int k = 0; k < 4; k++)
        mass += (k / 2 == k % 2 ? 1.0 : -1.0) * (ends[i][k / 2] == ends[j][k % 2] ? 0.1 : 0.05) *
                Dot3(g[ends[i][1 - k / 2]], g[ends[j][1 - k % 2]]);
      e->value[i][j] = volume * (4.0 * Dot3(curl[i], curl[j]) + (away < 0.08 ? model->first : model->second) * mass);
    }
}

/* Each vertex has three displacements, of which the normal one is fixed on the walls, and then the other field, which
   is fixed at z = 1. Its equation has the sign of `second`. */
static void CoupledElement(const Model *model, const Numbering *n, PetscInt c, Element *e)
{
  PetscReal       g[4][3];
  const PetscReal volume = MeshCellGeometry(&n->mesh, c, g), sign = PetscRealPart(model->second) < 0.0 ? -1.0 : 1.0;

  e->size = 16;
  for (int i = 0; i < 16; i++) {
    const int        a = i / 4, d = i % 4;
    const PetscReal *x = n->mesh.position[n->mesh.cell[c][a]];

    e->index[i] = 4 * n->number[n->mesh.cell[c][a]] + d;
    e->fixed[i] = d < 3 ? IsOnWall(x, d) : Truth(x[2] > 1.0 - 1e-9);
    for (int j = 0; j < 16; j++) {
      const int b = j / 4, f = j % 4;

      if (d < 3 && f < 3) e->value[i][j] = g[a][d] * g[b][f] + g[a][f] * g[b][d] + (d == f ? Dot3(g[a], g[b]) : 0.0);
      else if (d < 3) e->value[i][j] = model->first * g[a][d] / 4.0;
      else if (f < 3) e->value[i][j] = model->second * g[b][f] / 4.0;
      else e->value[i][j] = sign * 0.01 * Dot3(g[a], g[b]);
      e->value[i][j] *= volume;
    }
  }
}

static PetscErrorCode MatrixBegin(PetscInt rows, PetscInt columns, PetscInt length, Mat *A, PetscInt *first,
                                  PetscInt *end)
{
  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, length, NULL, length, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, first, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatrixEnd(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChangeUnits(Mat A)
{
  Vec scale;

  PetscFunctionBegin;
  PetscCall(RandomVectorCreate(A, 3, &scale));
  PetscCall(VecRealPart(scale));
  PetscCall(VecExp(scale));
  PetscCall(MatDiagonalScale(A, scale, scale));
  PetscCall(MatScale(A, 1e-9));
  PetscCall(VecDestroy(&scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelCreate(const Model *model, PetscInt side, Mat *A)
{
  PetscInt  first, end;
  Numbering n;
  Element   e;
  Vec       v;

  PetscFunctionBegin;
  if (model->physics >= SOLID) {
    const ElementProblem solid = {ELEMENT_ELASTICITY, side / 2, 0.3}, scalar = {ELEMENT_DIFFUSION, side, 100.0};

    PetscCall(ElementSystemCreate(PETSC_COMM_WORLD, model->physics == SOLID ? solid : scalar, A, &v, NULL));
    PetscFunctionReturn(VecDestroy(&v));
  }
  PetscCall(NumberingCreate(side, &n));
  const PetscInt size = model->physics == EDGES ? n.edges : 4 * n.vertices;
  PetscCall(MatrixBegin(size, size, model->physics == EDGES ? 50 : 110, A, &first, &end));
  for (PetscInt c = 0; c < n.mesh.cells; c++) {
    (model->physics == EDGES ? EdgeElement : CoupledElement)(model, &n, c, &e);
    for (int i = 0; i < e.size; i++) {
      for (int j = 0; j < e.size; j++)
        if (i != j && (e.fixed[i] || e.fixed[j])) e.value[i][j] = 0.0;
      if (e.index[i] >= first && e.index[i] < end)
        PetscCall(MatSetValues(*A, 1, &e.index[i], e.size, e.index, e.value[i], ADD_VALUES));
    }
  }
  PetscCall(MatrixEnd(*A));
  PetscCall(NumberingDestroy(&n));
  if (model->units) PetscCall(ChangeUnits(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GradientCreate(PetscInt side, Mat *G, PetscReal **points)
{
  PetscInt  first, end, low, high;
  Numbering n;

  PetscFunctionBegin;
  PetscCall(NumberingCreate(side, &n));
  PetscCall(MatrixBegin(n.edges, n.vertices, 2, G, &first, &end));
  PetscCall(MatGetOwnershipRangeColumn(*G, &low, &high));
  PetscCall(PetscMalloc1(3 * (high - low), points));
  for (PetscInt c = 0; c < n.mesh.cells; c++)
    for (int k = 0; k < 12; k++) {
      const PetscInt *node = n.mesh.cell[c], edge = n.number[node[4 + k / 2]];
      const PetscInt  here = node[EdgeEnds[k / 2][k % 2]], there = node[EdgeEnds[k / 2][1 - k % 2]], v = n.number[here];

      if (edge >= first && edge < end) PetscCall(MatSetValue(*G, edge, v, here > there ? 1.0 : -1.0, INSERT_VALUES));
      for (int d = 0; d < 3 && v >= low && v < high; d++) (*points)[3 * (v - low) + d] = n.mesh.position[here][d];
    }
  PetscCall(MatrixEnd(*G));
  PetscCall(NumberingDestroy(&n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void BoxRow(PetscInt i, const void *context, Row *row)
{
  const Box     *box   = context;
  const PetscInt width = 2 * box->reach + 1;

  for (PetscInt k = 0; k < width * width * width; k++) {
    PetscInt j = 0, axes = 0;

    for (PetscInt d = 0, stride = 1, step = k; d < 3; stride *= box->side[d++], step /= width) {
      const PetscInt to = i / stride % box->side[d] + step % width - box->reach;

      axes += to < 0 || to >= box->side[d] ? 4 : step % width != box->reach;
      j += to * stride;
    }
    if (axes <= box->axes) RowAdd(row, j, axes ? -1.0 : 200.0);
  }
}

PetscErrorCode BoxMatrixCreate(const Box *box, Mat *A)
{
  return MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, box->side[0] * box->side[1] * box->side[2], BoxRow, box, A);
}
