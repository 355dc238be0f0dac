/* Which incomplete factors robust tries first, and which next. */
#pragma once

#include "prepare/solver.h"
#include "robust/cost.h"
#include "robust/survey.h"

/* What earlier solves with this pattern have shown. */
typedef struct {
  PetscInt letdowns; /* solves with incomplete factors that took far longer than their trial promised */
  /* Complete factors pay; and so does computing them in double precision, uncompressed. */
  PetscBool complete, exact;
} Lessons;

/* On several ranks: whether to split the matrix among them, for incomplete factors, or to share complete ones. */
typedef struct {
  PetscMPIInt  ranks;
  CompleteCost whole;
  PetscBool    possible, wanted; /* no split has failed; there is a budget for one */
  PetscReal    slowdown;         /* of a hierarchy, by a poor partition; 1 for a fair one */
  PetscBool    fair;             /* the user's partition suits a split; */
  /* If not, a team that asks for one leaves this rank's part of a better one here, for the caller. */
  PetscInt      count, *rows;
  Equilibration equilibration; /* of this rank's block, if a team has found it in this set-up */
} Division;

/* The type's own options, where a negative number leaves the choice to the method; and what each set-up is told
   besides. */
typedef struct {
  PetscReal       max_fill;
  PetscInt        max_tries, threads;
  PetscReal       pivot_threshold, growth_bound, relaxation, regularization;
  RobustPCPurpose purpose;

  PetscBool       droptol_given, lfil_given, shift_given, zero_pivot_given;
  RobustPCPurpose serves; /* the purpose, with `auto` settled */
  PetscBool       nested; /* it is a part of another preconditioner */
  Lessons         lessons;
  Division       *division; /* NULL unless that is left to the method, which may then revise it */
} RobustParameters;

/* One try of incomplete factors. Each member is an option. */
typedef struct {
  PetscReal droptol;
  PetscInt  lfil;
  PetscReal diagonal_shift, pivot_threshold, growth_bound, relaxation, regularization;
} Choice;

/* What came of it. */
typedef struct {
  Choice    choice;
  Failure   failure;
  PetscBool too_dear; /* the budget stopped it, and not the memory */
  PetscBool unstable, passed;
  PetscInt  steps; /* of the trial */
  PetscReal entries;
  /* The trial's residual after one step and at its end, and the steps that it promised. */
  PetscReal first, last, forecast;
} Try;

/* `thin`: complete factors would be cheap, if they could be had. */
Choice ChooseFirst(const Survey *survey, const FactorOptions *options, PetscBool thin);
/* A repair for what went wrong, within `room` entries a row; false if there is none. */
PetscBool ChooseNext(const FactorOptions *options, const Try *last, PetscReal room, Choice *choice,
                     const char **reason);
PetscBool ChoiceIsNearlyExact(const Choice *choice);
/* Whether the user has set an option that only incomplete factors have. */
PetscBool InsistsOnIncomplete(const FactorOptions *options);
/* In words: the tolerance, and what else is not as usual. */
void ChoiceDescribe(const Choice *choice, char *text, size_t size);
