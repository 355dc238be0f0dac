#include "support/mesh.h"
#include <petsc/private/hashmapij.h>

const int EdgeEnds[6][2] = {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}};

/* How far a vertex moves along each axis, in sides of a cube. More could turn a cell inside out. */
static const PetscReal jitter = 0.15;

static void PlaceVertices(PetscInt side, Mesh *mesh)
{
  for (PetscInt v = 0; v < mesh->nodes; v++) {
    PetscInt rest = v;

    for (int d = 0; d < 3; d++, rest /= side + 1) {
      const PetscInt  k     = rest % (side + 1);
      const PetscReal shift = k > 0 && k < side ? jitter * (2.0 * RandomReal(1 + d, v) - 1.0) : 0.0;

      mesh->position[v][d] = ((PetscReal)k + shift) / (PetscReal)side;
    }
  }
}

/* Of the corners whose bits under `mask` are those of `bits`, the first in a random order of all vertices. */
static int FirstCorner(const PetscInt corner[8], int mask, int bits)
{
  int first = bits & mask;

  for (int c = 0; c < 8; c++)
    if ((c & mask) == (bits & mask) && RandomReal(4, corner[c]) < RandomReal(4, corner[first])) first = c;
  return first;
}

/* Joins the cube's first corner to the three faces opposite. Every face is cut through its own first corner, so
   neighbours agree. */
static void SplitCube(const PetscInt corner[8], Mesh *mesh)
{
  const int apex = FirstCorner(corner, 0, 0);

  for (int d = 0; d < 3; d++) {
    const int start = FirstCorner(corner, 1 << d, ~apex), end = start ^ 7 ^ (1 << d);

    for (int half = 1; half <= 2; half++) {
      PetscInt *cell = mesh->cell[mesh->cells++];

      cell[0] = corner[apex];
      cell[1] = corner[start];
      cell[2] = corner[end];
      cell[3] = corner[start ^ (1 << (d + half) % 3)];
    }
  }
}

static PetscErrorCode AddEdges(Mesh *mesh)
{
  PetscHMapIJ known;

  PetscFunctionBegin;
  PetscCall(PetscHMapIJCreate(&known));
  for (PetscInt c = 0; c < mesh->cells; c++)
    for (int e = 0; e < 6; e++) {
      PetscInt            *cell = mesh->cell[c];
      const PetscInt       a = cell[EdgeEnds[e][0]], b = cell[EdgeEnds[e][1]];
      const PetscHashIJKey ends = {PetscMin(a, b), PetscMax(a, b)};

      PetscCall(PetscHMapIJGet(known, ends, &cell[4 + e]));
      if (cell[4 + e] >= 0) continue;
      cell[4 + e] = mesh->nodes++;
      PetscCall(PetscHMapIJSet(known, ends, cell[4 + e]));
      for (int d = 0; d < 3; d++) mesh->position[cell[4 + e]][d] = 0.5 * (mesh->position[a][d] + mesh->position[b][d]);
    }
  PetscCall(PetscHMapIJDestroy(&known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As after a mesher's reduction of the bandwidth, neighbours stay near each other, but nothing is left of the grid's
   order. */
static PetscErrorCode Renumber(Mesh *mesh)
{
  const PetscReal direction[3] = {0.23, 0.37, 0.9};
  PetscReal      *height, (*old)[3];
  PetscInt       *order, *place;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(mesh->nodes, &height, mesh->nodes, &old, mesh->nodes, &order, mesh->nodes, &place));
  PetscCall(PetscArraycpy(old, mesh->position, mesh->nodes));
  for (PetscInt v = 0; v < mesh->nodes; v++) {
    height[v] = Dot3(direction, old[v]);
    order[v]  = v;
  }
  PetscCall(PetscSortRealWithArrayInt(mesh->nodes, height, order));
  for (PetscInt v = 0; v < mesh->nodes; v++) {
    place[order[v]] = v;
    PetscCall(PetscArraycpy(mesh->position[v], old[order[v]], 3));
  }
  for (PetscInt c = 0; c < mesh->cells; c++)
    for (int a = 0; a < 10; a++) mesh->cell[c][a] = place[mesh->cell[c][a]];
  PetscCall(PetscFree4(height, old, order, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshCreate(PetscInt side, Mesh *mesh)
{
  const PetscInt line = side + 1, cubes = side * side * side;

  PetscFunctionBegin;
  PetscCheck(side > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "A mesh needs at least one cube along a side");
  *mesh = (Mesh){.nodes = line * line * line};
  PetscCall(PetscMalloc2(8 * mesh->nodes, &mesh->position, 6 * cubes, &mesh->cell));
  PlaceVertices(side, mesh);
  for (PetscInt k = 0; k < cubes; k++) {
    PetscInt corner[8];

    for (int c = 0; c < 8; c++)
      corner[c] = k % side + (c & 1) + line * (k / side % side + (c >> 1 & 1) + line * (k / side / side + (c >> 2)));
    SplitCube(corner, mesh);
  }
  PetscCall(AddEdges(mesh));
  PetscCall(Renumber(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshDestroy(Mesh *mesh)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(mesh->position, mesh->cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal MeshCellGeometry(const Mesh *mesh, PetscInt cell, PetscReal gradient[4][3])
{
  const PetscInt *vertex = mesh->cell[cell];
  PetscReal       edge[3][3];

  for (int a = 0; a < 3; a++)
    for (int d = 0; d < 3; d++) edge[a][d] = mesh->position[vertex[a + 1]][d] - mesh->position[vertex[0]][d];
  for (int a = 0; a < 3; a++) Cross3(edge[(a + 1) % 3], edge[(a + 2) % 3], gradient[a + 1]);
  const PetscReal determinant = Dot3(edge[0], gradient[1]);

  for (int d = 0; d < 3; d++) {
    for (int a = 1; a < 4; a++) gradient[a][d] /= determinant;
    gradient[0][d] = -(gradient[1][d] + gradient[2][d] + gradient[3][d]);
  }
  return PetscAbsReal(determinant) / 6.0;
}
