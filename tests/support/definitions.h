/* The methods of docs/methods.md as their sources define them, on dense matrices and without any of the library's
   code. */
#pragma once

#include "support/square.h"

typedef struct {
  int       levels, lfil; /* -1 for no limit */
  PetscReal droptol, permtol, least_pivot, relaxation, compensation;
  int       pivot_block;   /* 0 for none */
  PetscBool diagonal_only; /* D-ILU */
} IluRules;

/* Saad's algorithm 10.6, with his levels and pivoting and the changes to the pivot of Chow 5.4. L and U have unit
   diagonals, and L D U is near A with its columns exchanged by `exchange`. */
typedef struct {
  Square L, D, U, exchange;
} Factorization;

Factorization DefineIlu(Square A, IluRules rules);
/* Chow's algorithm 4.4.1, by substitution if `power` is negative and else by a Neumann series. */
Factorization DefineIlus(Square A, PetscReal droptol, int power);
Square        InverseOfFactors(Factorization f);
/* Benzi and Tuma's right-looking biconjugation. */
Square DefineAinv(Square A, PetscReal droptol);

typedef struct {
  int       sweeps, steps;
  PetscBool global, newton, normal, from_transpose, self, lagged;
} MrRules;

/* Chow's algorithms 3.3.1 to 3.5.1 without dropping, for A M near `target`. */
Square DefineMr(Square A, Square target, MrRules rules);
/* The least-squares inverse in which each column, from its diagonal, takes the most promising place lfil - 1 times
   (Chow 3.1.4). */
Square DefineGrowing(Square A, int lfil);
/* The M on `pattern` for which G M - H is zero there. */
Square SolveOnPatternOf(Square G, Square H, Square pattern);
