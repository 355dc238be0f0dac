/* What robust tries first, and what next. */
#pragma once

#include "prepare/solver.h"
#include "robust/probe.h"

/* The type's own options. A negative number leaves the choice to the method. */
typedef struct {
  PetscReal max_fill;
  PetscInt  max_tries;
  PetscReal pivot_threshold, growth_bound, relaxation, regularization;
  /* Which of the shared options, that have no value for `auto`, the user has set: */
  PetscBool droptol_given, lfil_given, precision_given, zero_pivot_given, shift_given;
} RobustParameters;

/* All that defines one attempt. Each member is an option. */
typedef struct {
  RobustPCScaling   scaling;
  RobustPCMatching  matching;
  char              ordering[64];
  PetscReal         droptol;
  PetscInt          lfil;
  RobustPCPrecision precision;
  PetscReal         zero_pivot, diagonal_shift;
  PetscReal         pivot_threshold, growth_bound, relaxation, regularization;
} Choice;

/* There are two families of choices. Where complete factors are within reach, a fill-reducing ordering and a small tolerance make
   nearly exact ones. Where they are not, an ordering that sweeps the mesh gives the best factors for a given fill. */
static const PetscReal near_droptol = 1e-4, sweep_droptol = 1e-2;

/* What came of it. */
typedef struct {
  Choice          choice;
  Failure         failure;
  RobustPCVerdict verdict;
  PetscReal       fill;
  Probe           probe;
  PetscBool       singular; /* complete factors have been tried, and did not pass */
} Attempt;

/* From the properties of A. Where it has had to prepare A to find them, and the choice agrees, it leaves that in `prepared`. */
PetscErrorCode ChooseFirst(const Csr *A, const Recipe *recipe, Choice *choice, Transform *prepared, const char **reason);
/* A repair for what went wrong in the last of `count` attempts that is none of them; false if there is none left. */
PetscBool ChooseNext(const Csr *A, const Recipe *recipe, PetscInt count, const Attempt *attempts, Choice *choice, const char **reason);
/* Without deferral by growth, relaxation, regularization or a fill limit. */
Choice ChoiceCreate(const Recipe *recipe, const char *ordering, PetscReal droptol);
/* What the user has set holds in every attempt. */
void      ChoiceObey(const Recipe *recipe, Choice *choice);
PetscBool ChoiceIsFillReducing(const Choice *choice);
/* The user's preparation, with the choice filled in. */
Preparation ChoicePreparation(const Choice *choice, const Recipe *recipe);
/* Whether it aims at nearly exact factors. */
PetscBool ChoiceIsNearlyExact(const Choice *choice);
/* The most entries that its factors may have. */
PetscReal ChoiceBudget(const Choice *choice, const Csr *A, const Recipe *recipe);
/* As options, in full or where it differs from `before`. */
void ChoiceDescribe(const Choice *choice, const Choice *before, const char *prefix, char *text, size_t size);
