#include "support/plane.h"

enum {
  MOST_SHAPES = 6,
  MOST_LOCAL  = 2 * MOST_SHAPES + 3
};

/* A point of the lattice of all nodes, which has `order` steps to a square. */
typedef struct {
  PetscInt x, y;
} Point;

typedef struct {
  Plane      mesh;
  PetscInt   components, width, height;
  PetscInt  *first; /* unknown of each point; a pressure follows the velocities */
  Mat        A;
  PetscInt   own_first, own_end;
  PetscReal *points;
} Assembly;

static PetscBool HasPressure(const Assembly *a, Point p)
{
  return Truth(a->mesh.kind == PLANE_STOKES && p.x % a->mesh.order == 0 && p.y % a->mesh.order == 0);
}

static PetscBool IsHeld(const Assembly *a, Point p)
{
  return Truth(p.x == 0 || (a->mesh.kind == PLANE_STOKES && (p.y == 0 || p.y == a->height - 1)));
}

static PetscReal Coordinate(const Assembly *a, Point vertex, int axis)
{
  const PetscInt place = vertex.x * a->height + vertex.y;

  return (PetscReal)(axis ? vertex.y : vertex.x) / (PetscReal)a->mesh.order +
         0.3 * RandomReal((uint64_t)axis, (uint64_t)place);
}

static PetscReal Coefficient(const Assembly *a, PetscInt square_y)
{
  return a->mesh.kind > PLANE_DISCONTINUOUS
           ? 1.0
           : PetscPowReal(10.0, -4.0 * RandomReal(5, (uint64_t)(6 * square_y / a->mesh.across)));
}

static PetscErrorCode Add(const Assembly *a, PetscInt i, PetscInt j, PetscReal value)
{
  return i >= a->own_first && i < a->own_end ? MatSetValue(a->A, i, j, value, ADD_VALUES) : PETSC_SUCCESS;
}

/* The shape functions' gradients at the middle of the edge opposite corner q. Node 3 + k is the middle of the edge
   opposite corner k. */
static void Gradients(PetscInt order, const PetscReal linear[3][2], int q, PetscReal gradient[MOST_SHAPES][2])
{
  for (int k = 0; k < 3; k++) {
    const int next = (k + 1) % 3, last = (k + 2) % 3;

    for (int d = 0; d < 2; d++) {
      gradient[k][d]     = (order == 2 && k == q ? -1.0 : 1.0) * linear[k][d];
      gradient[3 + k][d] = 2.0 * ((next != q) * linear[last][d] + (last != q) * linear[next][d]);
    }
  }
}

/* In the order of the nodes and then their components; the pressures come last. */
static void Integrate(const Assembly *a, const PetscReal corner[3][2], PetscReal local[MOST_LOCAL][MOST_LOCAL])
{
  const PetscInt  size = a->components, count = 3 * a->mesh.order * size;
  const PetscReal twice = (corner[1][0] - corner[0][0]) * (corner[2][1] - corner[0][1]) -
                          (corner[2][0] - corner[0][0]) * (corner[1][1] - corner[0][1]);
  PetscReal linear[3][2], g[MOST_SHAPES][2];

  for (int k = 0; k < 3; k++) {
    linear[k][0] = (corner[(k + 1) % 3][1] - corner[(k + 2) % 3][1]) / twice;
    linear[k][1] = (corner[(k + 2) % 3][0] - corner[(k + 1) % 3][0]) / twice;
  }
  for (int q = 0; q < 3; q++) {
    Gradients(a->mesh.order, linear, q, g);
    for (PetscInt i = 0; i < count; i++) {
      const PetscReal *u = g[i / size];

      for (PetscInt j = 0; j < count; j++) {
        const PetscReal *v = g[j / size];

        if (i % size == j % size) local[i][j] += twice / 6.0 * (u[0] * v[0] + u[1] * v[1]);
        if (a->mesh.kind == PLANE_ELASTICITY)
          local[i][j] += twice / 6.0 * (u[j % 2] * v[i % 2] + 1.5 * (u[i % 2] * v[j % 2]));
      }
      for (int k = 0; k < 3; k++) local[count + k][i] = local[i][count + k] -= twice / 12.0 * (k != q) * u[i % size];
    }
  }
}

static PetscInt CellNumber(const Assembly *a, PetscInt x, PetscInt y, int upper)
{
  return 2 * (x * a->mesh.across + y) + upper;
}

static PetscErrorCode AddTriangle(const Assembly *a, PetscInt x, PetscInt y, int upper)
{
  const PetscInt order = a->mesh.order, size = a->components, count = 3 * order * size;
  Point          node[MOST_SHAPES] = {
             {order * x, order * y}, {order * (x + 1), order * (y + upper)}, {order * (x + !upper), order * (y + 1)}};
  PetscReal place[MOST_SHAPES][2], local[MOST_LOCAL][MOST_LOCAL] = {{0.0}};
  PetscInt  unknown[MOST_LOCAL];
  PetscBool held[MOST_LOCAL] = {PETSC_FALSE};

  PetscFunctionBegin;
  for (int k = 0; k < 3; k++)
    node[3 + k] =
      (Point){(node[(k + 1) % 3].x + node[(k + 2) % 3].x) / 2, (node[(k + 1) % 3].y + node[(k + 2) % 3].y) / 2};
  for (int d = 0; d < 2; d++) {
    for (int k = 0; k < 3; k++) place[k][d] = Coordinate(a, node[k], d);
    for (int k = 0; k < 3; k++) place[3 + k][d] = 0.5 * (place[(k + 1) % 3][d] + place[(k + 2) % 3][d]);
  }
  Integrate(a, place, local);
  const PetscInt all = count + (a->mesh.kind == PLANE_STOKES ? 3 : 0);
  for (PetscInt i = 0; i < all; i++) {
    const PetscInt k = i < count ? i / size : i - count;

    unknown[i] = a->mesh.kind == PLANE_DISCONTINUOUS
                   ? 3 * CellNumber(a, x, y, upper) + i
                   : a->first[node[k].x * a->height + node[k].y] + (i < count ? i % size : size);
    held[i]    = Truth(i < count && IsHeld(a, node[k]));
    if (unknown[i] >= a->own_first && unknown[i] < a->own_end)
      PetscCall(PetscArraycpy(a->points + 2 * (ptrdiff_t)(unknown[i] - a->own_first), place[k], 2));
  }
  for (PetscInt i = 0; i < all; i++) {
    for (PetscInt j = 0; j < all; j++) {
      const PetscReal value = Coefficient(a, y) * local[i][j];

      if (a->mesh.kind == PLANE_DISCONTINUOUS)
        PetscCall(Add(a, unknown[i], unknown[j], value + (i == j && held[i] ? 10.0 : 0.0)));
      else PetscCall(Add(a, unknown[i], unknown[j], held[i] || held[j] ? (PetscReal)(i == j) : value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The square of the jump along an edge, whose ends are the corners `ends[side]` of the two cells. It stores their whole
   blocks. */
static PetscErrorCode AddPenalty(const Assembly *a, PetscReal weight, const PetscInt cells[2], const int ends[2][2])
{
  PetscFunctionBegin;
  for (int i = 0; i < 6; i++) {
    for (int j = 0; j < 6; j++) {
      PetscReal value = 0.0;

      for (int e = 0; e < 4; e++)
        if (ends[i / 3][e / 2] == i % 3 && ends[j / 3][e % 2] == j % 3)
          value = (e / 2 == e % 2 ? 2.0 : 1.0) * (i / 3 == j / 3 ? weight : -weight);
      PetscCall(Add(a, 3 * cells[i / 3] + i % 3, 3 * cells[j / 3] + j % 3, value));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSquare(const Assembly *a, PetscInt x, PetscInt y)
{
  const PetscReal weight = 5.0 * Coefficient(a, y);
  const PetscInt  lower  = CellNumber(a, x, y, 0);

  PetscFunctionBegin;
  for (int upper = 0; upper < 2; upper++) PetscCall(AddTriangle(a, x, y, upper));
  if (a->mesh.kind != PLANE_DISCONTINUOUS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(AddPenalty(a, weight, (PetscInt[]){lower, lower + 1}, (const int[2][2]){{0, 2}, {0, 1}}));
  if (x + 1 < a->mesh.along)
    PetscCall(
      AddPenalty(a, weight, (PetscInt[]){lower, CellNumber(a, x + 1, y, 1)}, (const int[2][2]){{1, 2}, {0, 2}}));
  if (y > 0)
    PetscCall(AddPenalty(a, PetscMin(weight, 5.0 * Coefficient(a, y - 1)), (PetscInt[]){lower, lower - 1},
                         (const int[2][2]){{0, 1}, {2, 1}}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlaneMatrixCreate(MPI_Comm comm, Plane mesh, Mat *A, PetscReal **points)
{
  Assembly a = {.mesh       = mesh,
                .components = mesh.kind > PLANE_DISCONTINUOUS ? 2 : 1,
                .width      = mesh.order * mesh.along + 1,
                .height     = mesh.order * mesh.across + 1};
  PetscInt n = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(a.width * a.height, &a.first));
  for (PetscInt k = 0; k < a.width * a.height; k++) {
    a.first[k] = n;
    n += a.components + HasPressure(&a, (Point){k / a.height, k % a.height});
  }
  if (mesh.kind == PLANE_DISCONTINUOUS) n = 6 * mesh.along * mesh.across;
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, n, n, 45, NULL, 45, NULL, &a.A));
  PetscCall(MatGetOwnershipRange(a.A, &a.own_first, &a.own_end));
  PetscCall(PetscMalloc1(2 * (a.own_end - a.own_first), &a.points));
  for (PetscInt k = 0; k < mesh.along * mesh.across; k++) PetscCall(AddSquare(&a, k / mesh.across, k % mesh.across));
  PetscCall(MatAssemblyBegin(a.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(a.A, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(a.first));
  *A = a.A;
  if (points) *points = a.points;
  else PetscCall(PetscFree(a.points));
  PetscFunctionReturn(PETSC_SUCCESS);
}
