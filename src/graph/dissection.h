/* The ordering for a direct factorization. */
#pragma once

#include "graph/etree.h"

/* `dissected` tells whether any separator was used; none is in a build without METIS. The threads of `parts` share the
   work, and the caller frees parts->worker. */
PetscErrorCode OrderByDissection(const CompressedGraph *compressed, Parts *parts, PetscInt *order,
                                 PetscBool *dissected);
/* The same for a part that a separator of about the weight `cut` has cut off. Its halo stays last. */
PetscErrorCode OrderPartByDissection(const CompressedGraph *compressed, PetscReal cut, Parts *parts, PetscInt *order);
/* Whether a graph with these measures is a mesh that this build can dissect. */
PetscBool SuitsDissection(const CompressedGraph *measures, PetscInt vertices, PetscInt unknowns);

/* No separator is sought among fewer vertices, where minimum fill does as well. */
static const PetscInt fewest_vertices = 120;

/* Whether a separator leaves so few of the vertices on one side that it is of no use. */
static inline PetscBool IsLopsided(PetscInt count, PetscInt left, PetscInt right)
{
  return Truth(PetscMin(left, right) <= count / 20);
}

/* A separator is lighter than a level of a search. One between components has no weight, and says nothing of them. */
static inline PetscReal FirstCut(PetscReal width)
{
  return 0.7 * width;
}

static inline PetscReal NextCut(PetscReal cut, PetscReal weight)
{
  return PetscMax(weight, 0.6 * cut);
}
