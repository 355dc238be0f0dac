static const char help[] = "Runs every command line of docs/methods.md. Each must solve a system, use all its options, "
                           "and have the property that\n"
                           "defines its method, which `checks` gives by the method's name.\n";

#include "support/checks.h"
#include "support/definitions.h"
#include "support/nodes.h"

typedef enum {
  POISSON,    /* on a square grid */
  UNEVEN,     /* on its pattern: nonsymmetric and dominant, with no two entries alike */
  REAL,       /* its real part, for PETSc's methods that do not conjugate */
  WEAK,       /* the same with a diagonal that calls for pivoting */
  TRIANGULAR, /* the lower part of UNEVEN */
  FEW_VALUES, /* nonsymmetric, with three eigenvalues */
  FEW_PAIRS,  /* symmetric, with three eigenvalues */
  NODES       /* four unknowns a node */
} Kind;

typedef struct Check Check;

/* What a check is given: the matrix, the solver with the options of the page, and the matrix N that its PC multiplies
   by. */
typedef struct {
  const Check *check;
  KSP          ksp;
  PC           pc;
  Square       A, N, identity;
} Subject;

/* Gives how far the property is from holding, relative to the sizes involved. */
typedef PetscErrorCode PropertyFn(const Subject *s, PetscReal *error);

struct Check {
  /* The start of the method's name; words of the command line, for a method with several. */
  const char *method, *having;
  PropertyFn *property;
  Kind        kind;
  const char *options; /* that come after those of the page */
  PetscReal   number[4];
  IluRules    ilu;
  MrRules     mr;
};

#define Sum(alpha, X, beta, Y) SquareSum(alpha, X, beta, Y)
#define Times(X, Y)            SquareProduct(X, Y)

/* A property that is a formula for N. */
#define FORMULA(Name) \
  static Square         Name##Formula(const Subject *s, const PetscReal *number); \
  static PetscErrorCode Name(const Subject *s, PetscReal *error) \
  { \
    *error = SquareDistance(s->N, Name##Formula(s, s->check->number)); \
    return PETSC_SUCCESS; \
  } \
  static Square Name##Formula(const Subject *s, const PetscReal *number)

/* ---- Iterations ---- */

enum {
  STEPS = 3
};

/* The right-hand side, and the solution after so many steps from zero. */
static PetscErrorCode Iterate(const Subject *s, PetscInt steps, Square *b, Square *x)
{
  Square rows[2] = {0};
  Vec    v[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < ORDER; i++) rows[0].a[0][i] = RandomReal(3, (uint64_t)i) - 0.3;
  for (int k = 0; k < 2; k++) PetscCall(VecCreateSeqWithArray(PETSC_COMM_WORLD, 1, ORDER, rows[k].a[0], &v[k]));
  PetscCall(KSPSetTolerances(s->ksp, 1e-12, 0.0, PETSC_DEFAULT, steps));
  PetscCall(KSPSolve(s->ksp, v[0], v[1]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&v[k]));
  *b = SquareTranspose(rows[0]);
  *x = SquareTranspose(rows[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  GALERKIN,   /* the residual is orthogonal to the Krylov space */
  LEAST,      /* it is least in the 2-norm, */
  LEAST_IN_N, /* in the norm of N, */
  LEAST_LEFT, /* or in that of N^H N */
  NORMAL      /* it is least over the Krylov space of A^H A */
} Optimality;

/* The first `count` columns are v, G v, G^2 v and so on. */
static Square KrylovBasis(Square G, Square v, int count)
{
  Square K = {0};

  for (int k = 0; k < count; k++, v = Times(G, v))
    for (int i = 0; i < ORDER; i++) K.a[i][k] = v.a[i][0];
  return K;
}

/* The x in the span of K whose residual is orthogonal to W. */
static Square Project(Square A, Square K, Square W, Square b, int count)
{
  Square H = Times(SquareAdjoint(W), Times(A, K));

  for (int k = count; k < ORDER; k++) H.a[k][k] = 1.0;
  return Times(K, Times(SquareInverse(H), Times(SquareAdjoint(W), b)));
}

static PetscErrorCode IsOptimal(const Subject *s, PetscReal *error)
{
  const Optimality kind = (Optimality)s->check->number[0];
  const Square     N    = kind == NORMAL ? SquareAdjoint(s->A) : s->N;
  Square           b, x;

  PetscFunctionBeginUser;
  PetscCall(Iterate(s, STEPS, &b, &x));
  const Square K      = KrylovBasis(Times(N, s->A), Times(N, b), STEPS);
  const Square weight = kind == LEAST_IN_N ? N : kind == LEAST_LEFT ? Times(SquareAdjoint(N), N) : s->identity;
  *error = SquareDistance(x, Project(s->A, K, kind == GALERKIN ? K : Times(weight, Times(s->A, K)), b, STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is orthogonal to the Krylov space of A^H. */
static PetscErrorCode IsBiorthogonal(const Subject *s, PetscReal *error)
{
  Square b, x;

  PetscFunctionBeginUser;
  PetscCall(Iterate(s, STEPS, &b, &x));
  *error =
    SquareDistance(x, Project(s->A, KrylovBasis(s->A, b, STEPS), KrylovBasis(SquareAdjoint(s->A), b, STEPS), b, STEPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One step takes that of Bi-CG twice, or with number[0] once and then a minimal residual step. */
static PetscErrorCode IsProductMethod(const Subject *s, PetscReal *error)
{
  Square b, x;

  PetscFunctionBeginUser;
  PetscCall(Iterate(s, 1, &b, &x));
  const PetscScalar alpha = Times(SquareAdjoint(b), b).a[0][0] / Times(SquareAdjoint(b), Times(s->A, b)).a[0][0];
  const Square      r     = Sum(1.0, b, -alpha, Times(s->A, b));
  *error = SquareDistance(x, s->check->number[0] ? Sum(alpha, b, 1.0, Project(s->A, r, Times(s->A, r), r, 1))
                                                 : Sum(alpha, b, alpha, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method ends within as many steps as there are eigenvalues, which PETSc may count as number[0]. */
static PetscErrorCode Terminates(const Subject *s, PetscReal *error)
{
  Square b, x;

  PetscFunctionBeginUser;
  PetscCall(Iterate(s, (PetscInt)s->check->number[0], &b, &x));
  *error = SquareDistance(Times(s->A, x), b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual is that of a Chebyshev polynomial on 1 -+ number[0]. PETSc's releases differ by one in counting its
   degree. */
static PetscErrorCode IsChebyshev(const Subject *s, PetscReal *error)
{
  const Square G = Sum(1.0 / s->check->number[0], s->identity, -1.0 / s->check->number[0], Times(s->A, s->N));
  Square       b, x;

  PetscFunctionBeginUser;
  PetscCall(Iterate(s, STEPS, &b, &x));
  Square before = b, now = Times(G, b);
  *error = PETSC_MAX_REAL;
  for (int degree = 2; degree <= STEPS + 1; degree++) {
    const Square    next  = Sum(2.0, Times(G, now), -1.0, before);
    const PetscReal scale = 1.0 / PetscCoshReal(degree * PetscAcoshReal(1.0 / s->check->number[0]));

    before = now;
    now    = next;
    if (degree >= STEPS)
      *error = PetscMin(*error, SquareDistance(Sum(1.0, b, -1.0, Times(s->A, x)), Sum(scale, now, 0.0, now)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsEigenvalues(const Subject *s, PetscReal *error)
{
  const PetscReal half_width = 4.0 * PetscCosReal(PETSC_PI / (SIDE + 1));
  PetscReal       largest, smallest;
  Square          b, x;

  PetscFunctionBeginUser;
  PetscCall(Iterate(s, ORDER, &b, &x));
  PetscCall(KSPComputeExtremeSingularValues(s->ksp, &largest, &smallest));
  *error = PetscAbsReal(largest - 4.0 - half_width) + PetscAbsReal(smallest - 4.0 + half_width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Splittings and polynomials ---- */

enum {
  JACOBI,
  FORWARD,
  SYMMETRIC
};

/* `count` steps of x += N (b - A x) */
static Square Repeated(const Subject *s, Square N, int count)
{
  Square sum = N;

  for (int k = 1; k < count; k++) sum = Sum(1.0, sum, 1.0, Times(N, Sum(1.0, s->identity, -1.0, Times(s->A, sum))));
  return sum;
}

/* The numbers are the kind of sweep, the size of a block, omega, and how often it is repeated. */
FORMULA(Relaxes)
{
  const int    size = (int)number[1];
  const Square D    = SquareBand(s->A, size, 0, 0);
  const Square down =
    SquareInverse(Sum(1.0 / number[2], D, number[0] == JACOBI ? 0.0 : 1.0, SquareBand(s->A, size, -ORDER, -1)));
  const Square up = SquareInverse(Sum(1.0 / number[2], D, 1.0, SquareBand(s->A, size, 1, ORDER)));

  return Repeated(s, number[0] == SYMMETRIC ? Times(Sum(2.0 / number[2] - 1.0, up, 0.0, up), Times(D, down)) : down,
                  (int)number[3]);
}

/* Symmetric Gauss-Seidel with the red points first. */
FORMULA(RelaxesByColors)
{
  Square lower = s->A, upper = s->A;

  FOR_ENTRIES(i, j)
  {
    if (i != j) ((i / SIDE + i % SIDE) % 2 ? &upper : &lower)->a[i][j] = 0.0;
  }
  return Times(SquareInverse(upper), Times(SquareBand(s->A, 1, 0, 0), SquareInverse(lower)));
}

/* Projections on the rows, forwards and then backwards, are symmetric Gauss-Seidel for A A^H. */
FORMULA(ProjectsOnRows)
{
  const Square G = Times(s->A, SquareAdjoint(s->A));

  return Times(Times(SquareAdjoint(s->A), SquareInverse(SquareBand(G, 1, 0, ORDER))),
               Times(SquareBand(G, 1, 0, 0), SquareInverse(SquareBand(G, 1, -ORDER, 0))));
}

/* Four subdomains with one ring of overlap; with number[0], each starts from what the others have found. */
FORMULA(IsSchwarz)
{
  Square N = {0};

  for (int domain = 0; domain < 4; domain++) {
    Square pattern = {0}, local;

    FOR_ENTRIES(i, j) pattern.a[j][0] += i / (ORDER / 4) == domain ? PetscAbsScalar(s->A.a[i][j]) : 0.0;
    local = SolveOnPatternOf(s->A, s->identity, Times(pattern, SquareTranspose(pattern)));
    N     = Sum(1.0, N, 1.0, number[0] ? Times(local, Sum(1.0, s->identity, -1.0, Times(s->A, N))) : local);
  }
  return N;
}

/* Peaceman and Rachford's number[1] steps with the shift number[0]. */
FORMULA(AlternatesDirections)
{
  const Square H = Sum(1.0, SquareBand(s->A, SIDE, 0, 0), -2.0, s->identity), V = Sum(1.0, s->A, -1.0, H);
  const Square N =
    Times(SquareInverse(Sum(1.0, V, number[0], s->identity)), SquareInverse(Sum(1.0, H, number[0], s->identity)));

  return Repeated(s, Sum(2.0 * number[0], N, 0.0, N), (int)number[1]);
}

/* One application alone cuts every error to less than number[0]. */
static PetscErrorCode Contracts(const Subject *s, PetscReal *error)
{
  Square E = Sum(1.0 / s->check->number[0], s->identity, -1.0 / s->check->number[0], Times(s->N, s->A));

  for (int k = 0; k < 8; k++) E = Times(E, E);
  *error = SquareNorm(E);
  return PETSC_SUCCESS;
}

/* ---- Factorizations ---- */

/* For a method whose identity is that it is exact but for what the check's options take away. */
FORMULA(IsInverse)
{
  return SquareInverse(s->A);
}

/* With number[0], it is the factorization of the transpose; number[1] shifts the diagonal. */
FORMULA(IsIlu)
{
  Square A = number[0] ? SquareTranspose(s->A) : s->A;

  for (int i = 0; i < ORDER; i++) {
    PetscReal sum = 0.0, count = 0.0;

    for (int j = 0; j < ORDER; j++) {
      sum += PetscAbsScalar(A.a[i][j]);
      count += A.a[i][j] != 0.0;
    }
    A.a[i][i] *= 1.0 + number[1] * sum / count / PetscAbsScalar(A.a[i][i]);
  }
  const Square N = InverseOfFactors(DefineIlu(A, s->check->ilu));
  return number[0] ? SquareTranspose(N) : N;
}

/* Templates (3.3), up to the power number[0]. */
FORMULA(SumsSeries)
{
  const Factorization f     = DefineIlu(s->A, s->check->ilu);
  Square              lower = s->identity, upper = s->identity;

  for (int k = 0; k < (int)number[0]; k++) {
    lower = Sum(1.0, s->identity, 1.0, Times(Sum(1.0, s->identity, -1.0, f.L), lower));
    upper = Sum(1.0, s->identity, 1.0, Times(Sum(1.0, s->identity, -1.0, f.U), upper));
  }
  return Times(upper, Times(SquareInverse(f.D), lower));
}

FORMULA(Borders)
{
  return InverseOfFactors(DefineIlus(s->A, number[0], (int)number[1]));
}

/* The factors multiply to A on its pattern, taken by blocks of number[0], and not everywhere. */
static PetscErrorCode MatchesOnPattern(const Subject *s, PetscReal *error)
{
  const int size = (int)s->check->number[0];
  Square    ones, M = SquareInverse(s->N);

  FOR_ENTRIES(i, j) ones.a[i][j]    = i / size == j / size;
  Square pattern                    = s->A;
  FOR_ENTRIES(i, j) pattern.a[i][j] = PetscAbsScalar(pattern.a[i][j]);
  *error =
    SquareDistance(M, s->A) < 1e-6 ? 1.0 : SquareDistance(SquareMasked(M, Times(ones, Times(pattern, ones))), s->A);
  return PETSC_SUCCESS;
}

static PetscErrorCode GetFactors(const Subject *s, Square *factors)
{
  Mat F;

  PetscFunctionBeginUser;
  PetscCall(RobustPCCreateFactorMatrix(s->pc, &F));
  PetscCall(SquareFromMat(F, factors));
  PetscCall(MatDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasSymmetricPattern(const Subject *s, PetscReal *error)
{
  Square F;

  PetscFunctionBeginUser;
  PetscCall(GetFactors(s, &F));
  *error = SquareDistance(SquareMasked(F, SquareTranspose(F)), F);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Complete factors have fewer entries than in the order given, which fills the band. */
static PetscErrorCode SavesFill(const Subject *s, PetscReal *error)
{
  const Factorization natural = DefineIlu(s->A, (IluRules){.levels = -1, .lfil = -1});
  Square              F;
  int                 saved = 0;

  PetscFunctionBeginUser;
  PetscCall(GetFactors(s, &F));
  FOR_ENTRIES(i, j) saved += (natural.L.a[i][j] != 0.0 || natural.U.a[i][j] != 0.0) - (F.a[i][j] != 0.0);
  *error = saved > 0 ? SquareDistance(s->N, SquareInverse(s->A)) : 1.0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportsCondest(const Subject *s, PetscReal *error)
{
  PetscScalar sums[ORDER] = {0.0};
  PetscReal   largest     = 0.0, condest;

  PetscFunctionBeginUser;
  FOR_ENTRIES(i, j) sums[i] += s->N.a[i][j];
  for (int i = 0; i < ORDER; i++) largest = PetscMax(largest, PetscAbsScalar(sums[i]));
  PetscCall(RobustPCGetStatistic(s->pc, ROBUSTPC_STATISTIC_CONDEST, &condest));
  *error = PetscAbsReal(condest / largest - 1.0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* N = A^H G for a Hermitian G, which is near (A A^H)^-1. */
static PetscErrorCode FactorsNormalEquations(const Subject *s, PetscReal *error)
{
  const Square G = Times(SquareInverse(SquareAdjoint(s->A)), s->N), product = Times(s->A, SquareAdjoint(s->A));

  *error = SquareDistance(SquareInverse(G), product) < 0.05 ? SquareDistance(SquareAdjoint(G), G) : 1.0;
  return PETSC_SUCCESS;
}

/* It is exact, and its independent sets leave number[0] unknowns. */
static PetscErrorCode Leaves(const Subject *s, PetscReal *error)
{
  KSP      last;
  Mat      S;
  PetscInt rows;

  PetscFunctionBeginUser;
  PetscCall(RobustPCILUMGetCoarseKSP(s->pc, &last));
  PetscCall(KSPGetOperators(last, &S, NULL));
  PetscCall(MatGetSize(S, &rows, NULL));
  *error = SquareDistance(s->N, SquareInverse(s->A)) + PetscAbsReal((PetscReal)rows - s->check->number[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the odd unknowns as the second block and an exact Y, the variant number[0] leaves out F, or both F and E. */
FORMULA(IsBlockPreconditioner)
{
  Square M = s->A, first = {0};

  FOR_ENTRIES(i, j) first.a[i][j] = i % 2 == 0 && j % 2 == 0;
  const Square coupling           = Times(s->A, Times(SolveOnPatternOf(s->A, s->identity, first), s->A));
  FOR_ENTRIES(i, j)
  {
    if (j % 2 > i % 2 || (number[0] == JACOBI && j % 2 < i % 2)) M.a[i][j] = 0.0;
    if (number[0] == FORWARD && i % 2 && j % 2) M.a[i][j] -= coupling.a[i][j];
  }
  return SquareInverse(M);
}

/* (P + L) P^-1 (P + U) by blocks of number[0], with P_k = A_kk - L_k X_k-1 U_k and X_k the part of P_k^-1 within
   number[1] of its diagonal. With number[2] the solves are with P_k, and else they multiply by X_k. */
FORMULA(FactorsByLines)
{
  const int    size = (int)number[0], width = (int)number[1];
  const Square L = SquareBand(s->A, size, -ORDER, -1), U = SquareBand(s->A, size, 1, ORDER),
               D = SquareBand(s->A, size, 0, 0);
  Square P       = D;

  for (int k = 0; k < ORDER / size; k++)
    P = Sum(1.0, D, -1.0, SquareBand(Times(L, Times(SquareBand(SquareInverse(P), 1, -width, width), U)), size, 0, 0));
  if (!number[2]) P = SquareInverse(SquareBand(SquareInverse(P), 1, -width, width));
  return Times(SquareInverse(Sum(1.0, P, 1.0, U)), Times(P, SquareInverse(Sum(1.0, P, 1.0, L))));
}

/* ---- Approximate inverses ---- */

FORMULA(Biconjugates)
{
  return DefineAinv(s->A, number[0]);
}

/* Z and W solve A Z = I and A^T W = I on the upper triangle of A's pattern, and D makes the diagonal of W^T A Z
   right. */
FORMULA(IsFsai)
{
  const Square pattern = SquareBand(s->A, 1, 0, ORDER);
  const Square Z       = SolveOnPatternOf(s->A, s->identity, pattern),
               Wt      = SquareTranspose(SolveOnPatternOf(SquareTranspose(s->A), s->identity, pattern));

  return Times(Z, Times(SquareInverse(SquareBand(Times(Wt, Times(s->A, Z)), 1, 0, 0)), Wt));
}

FORMULA(IsLeastSquares)
{
  return SolveOnPatternOf(Times(SquareAdjoint(s->A), s->A), SquareAdjoint(s->A), s->A);
}

FORMULA(IsDiagonalBlock)
{
  return SolveOnPatternOf(s->A, s->identity, Times(s->A, s->A));
}

FORMULA(Grows)
{
  return DefineGrowing(s->A, (int)number[0]);
}

FORMULA(TakesSteps)
{
  return DefineMr(s->A, s->identity, s->check->mr);
}

FORMULA(ImprovesJacobi)
{
  const Square D = SquareBand(s->A, 1, 0, 0);

  return Times(DefineMr(s->A, D, s->check->mr), SquareInverse(D));
}

FORMULA(IsPseudoInverse)
{
  return Times(DefineMr(Sum(1.0, Times(SquareAdjoint(s->A), s->A), number[0], s->identity), s->identity, s->check->mr),
               SquareAdjoint(s->A));
}

/* The columns have at most number[0] entries, and some as many. With number[1], they are the largest of one step
   without dropping. */
static PetscErrorCode Drops(const Subject *s, PetscReal *error)
{
  const Square full = DefineMr(s->A, s->identity, (MrRules){.sweeps = 1, .steps = 1});
  int          most = 0;

  *error = s->check->number[1] ? SquareDistance(SquareMasked(full, s->N), s->N) : 0.0;
  for (int j = 0; j < ORDER; j++) {
    PetscReal kept = PETSC_MAX_REAL, dropped = 0.0;
    int       count = 0;

    for (int i = 0; i < ORDER; i++) {
      count += s->N.a[i][j] != 0.0;
      if (s->N.a[i][j] != 0.0) kept = PetscMin(kept, PetscAbsScalar(full.a[i][j]));
      else dropped = PetscMax(dropped, PetscAbsScalar(full.a[i][j]));
    }
    most = PetscMax(most, count);
    if (s->check->number[1] && dropped > kept) *error = 1.0;
  }
  const Square guess = DefineMr(s->A, s->identity, (MrRules){0});
  if (most != (int)s->check->number[0] ||
      SquareDistance(Times(s->A, s->N), s->identity) >= SquareDistance(Times(s->A, guess), s->identity))
    *error = 1.0;
  return PETSC_SUCCESS;
}

#define AS_GIVEN(T) " -pc_" T "_scaling none -pc_" T "_matching off -pc_" T "_ordering natural "
#define WHOLE(T)    " -pc_" T "_droptol 0 -pc_" T "_lfil -1 "
#define PLAIN_MR    WHOLE("mrspai") "-pc_mrspai_published -pc_mrspai_inner mr "
#define ONE_SET     WHOLE("ilum") AS_GIVEN("ilum") "-pc_ilum_max_levels 1 "
#define ODD_SECOND  WHOLE("ablu") AS_GIVEN("ablu") "-pc_ablu_block_size 2 -pc_ablu_fields 1 "
#define NO_PC       "-pc_type none"
#define LEVELS(k)   .levels = (k), .lfil = -1
#define BY_SIZE(t)  .levels = -1, .lfil = -1, .droptol = (t)

/* The first line that fits a command is its check. */
/* clang-format off */
static const Check checks[] = {
  {"Jacobi iteration", "", Relaxes, UNEVEN, "", .number = {JACOBI, 1, 1.0, 1}},
  {"Gauss-Seidel", "", Relaxes, UNEVEN, "", .number = {FORWARD, 1, 1.0, 1}},
  {"SOR", "", Relaxes, UNEVEN, "", .number = {FORWARD, 1, 1.5, 1}},
  {"SSOR iteration", "", Relaxes, UNEVEN, "", .number = {SYMMETRIC, 1, 1.5, 1}},
  {"Conjugate gradients", "", IsOptimal, POISSON, "", .number = {GALERKIN}},
  {"MINRES", "minres", IsOptimal, POISSON, "", .number = {LEAST_IN_N}},
  {"MINRES", "", Terminates, FEW_PAIRS, NO_PC, .number = {4}},
  {"CG on the normal", "", IsOptimal, REAL, "", .number = {NORMAL}},
  {"GMRES(m)", "", IsOptimal, UNEVEN, "", .number = {LEAST_LEFT}},
  {"Bi-CGSTAB", "", IsProductMethod, UNEVEN, NO_PC, .number = {1}},
  {"Bi-CG", "", IsBiorthogonal, UNEVEN, NO_PC, .number = {0}},
  {"QMR", "", IsOptimal, POISSON, NO_PC, .number = {LEAST}},
  {"CGS", "", IsProductMethod, UNEVEN, NO_PC, .number = {0}},
  {"Chebyshev", "", IsChebyshev, POISSON, "", .number = {0.94}},
  {"TFQMR", "", Terminates, FEW_VALUES, NO_PC, .number = {4}},
  {"GCR", "-pc_type ksp", Terminates, FEW_VALUES, "-ksp_pc_type none -ksp_ksp_rtol 1e-12", .number = {1}},
  {"GCR", "", IsOptimal, UNEVEN, "", .number = {LEAST}},
  {"CG with overlapped", "", IsOptimal, POISSON, "", .number = {GALERKIN}},
  {"GMRES with classical", "", IsOptimal, UNEVEN, "", .number = {LEAST_LEFT}},
  {"Eigenvalues", "", FindsEigenvalues, POISSON, NO_PC, .number = {0}},
  {"s-step", "", Terminates, FEW_PAIRS, NO_PC, .number = {6}},
  {"Left, right", "left", IsOptimal, UNEVEN, "", .number = {LEAST_LEFT}},
  {"Left, right", "right", IsOptimal, UNEVEN, "", .number = {LEAST}},
  {"Left, right", "", IsOptimal, POISSON, "-pc_ilutp_levels 0", .number = {LEAST_IN_N}},
  {"Flexible GMRES", "", IsOptimal, UNEVEN, "", .number = {LEAST}},
  {"GMRES with the inner", "", IsOptimal, POISSON, "", .number = {LEAST_IN_N}},
  {"DQGMRES", "", IsOptimal, POISSON, NO_PC " -ksp_dqgmres_window 2", .number = {LEAST}},
  {"Symmetry-preserving DQGMRES", "", IsOptimal, POISSON, "-ksp_dqgmres_window 2", .number = {LEAST_IN_N}},
  {"FOM", "", IsOptimal, UNEVEN, NO_PC, .number = {GALERKIN}},
  {"Symmetry-preserving Bi-CG", "", IsOptimal, POISSON, "", .number = {GALERKIN}},
  {"Jacobi, block", "bjacobi", Relaxes, UNEVEN, "", .number = {JACOBI, ORDER / 4.0, 1.0, 1}},
  {"Jacobi, block", "", Relaxes, UNEVEN, "", .number = {JACOBI, 1, 1.0, 1}},
  {"SSOR preconditioning", "eisenstat", Terminates, TRIANGULAR, "", .number = {1}},
  {"SSOR preconditioning", "", Relaxes, UNEVEN, "", .number = {SYMMETRIC, 1, 1.0, 1}},
  {"Incomplete Cholesky", "", IsIlu, POISSON, "", .ilu = {LEVELS(0)}},
  {"ILU(0)", "levels 2", IsIlu, UNEVEN, "", .ilu = {LEVELS(2)}},
  {"ILU(0)", "", IsIlu, UNEVEN, "", .ilu = {LEVELS(0)}},
  {"D-ILU", "", IsIlu, NODES, AS_GIVEN("ilutp"), .ilu = {LEVELS(0), .diagonal_only = PETSC_TRUE}},
  {"Modified ILU", "rows", IsIlu, UNEVEN, AS_GIVEN("ilutp"), .number = {1}, .ilu = {LEVELS(0), .relaxation = 1.0}},
  {"Modified ILU", "", IsIlu, UNEVEN, "", .ilu = {LEVELS(0), .relaxation = 1.0}},
  {"Relaxed ILU", "", IsIlu, UNEVEN, "", .ilu = {LEVELS(0), .relaxation = 0.95}},
  {"Truncated series", "", SumsSeries, UNEVEN, "", .number = {3}, .ilu = {LEVELS(0)}},
  {"Red-black and", "", MatchesOnPattern, UNEVEN, "", .number = {1}},
  {"Multicolour SOR", "", RelaxesByColors, UNEVEN, "", .number = {0}},
  {"ILUT(p", "", IsIlu, UNEVEN, "", .ilu = {.levels = -1, .lfil = 4, .droptol = 1e-3}},
  {"ILUTP,", "rows", IsIlu, WEAK, "-pc_ilutp_droptol 1e-2", .number = {1}, .ilu = {BY_SIZE(1e-2), .permtol = 0.5}},
  {"ILUTP,", "", IsIlu, WEAK, "-pc_ilutp_droptol 1e-2", .ilu = {BY_SIZE(1e-2), .permtol = 0.5}},
  {"ILUTP with", "", IsIlu, WEAK, "-pc_ilutp_droptol 1e-2", .ilu = {BY_SIZE(1e-2), .permtol = 1.0, .pivot_block = 4}},
  {"Reverse Cuthill", "", SavesFill, UNEVEN, WHOLE("ilutp"), .number = {0}},
  {"Distributed ILU", "", IsInverse, UNEVEN, WHOLE("ilutp"), .number = {0}},
  {"Statistics", "", ReportsCondest, UNEVEN, AS_GIVEN("ilutp"), .number = {0}},
  {"Stabilized ILU", "", IsIlu, WEAK, "", .ilu = {BY_SIZE(1e-4), .least_pivot = 0.5}},
  {"Shifted ILU", "positive", IsIlu, POISSON, "-pc_ilutp_levels 0", .ilu = {LEVELS(0)}},
  {"Shifted ILU", "", IsIlu, UNEVEN, AS_GIVEN("ilutp") "-pc_ilutp_levels 0", .number = {0, 0.1}, .ilu = {LEVELS(0)}},
  {"ILU with dropped", "", IsIlu, UNEVEN, AS_GIVEN("ilutp"), .ilu = {LEVELS(0), .compensation = 1.0}},
  {"ILUS, by", "neumann", Borders, UNEVEN, "-pc_ilus_droptol 1e-3", .number = {1e-3, 3}},
  {"ILUS, by", "", Borders, UNEVEN, "-pc_ilus_droptol 1e-2", .number = {1e-2, -1}},
  {"ILUS by", "", IsInverse, UNEVEN, WHOLE("ilus") "-pc_ilus_steps 100", .number = {0}},
  {"Threshold ILU of", "", HasSymmetricPattern, UNEVEN, "-pc_ilus_droptol 0.05", .number = {0}},
  {"ILUC", "", IsInverse, UNEVEN, WHOLE("iluc"), .number = {0}},
  {"Incomplete LQ", "", FactorsNormalEquations, UNEVEN, AS_GIVEN("ilq"), .number = {0}},
  {"ILUM with a diagonal", "", Leaves, WEAK, ONE_SET "-pc_ilum_diagonal_threshold 2", .number = {ORDER}},
  {"ILUM with an iterative", "", Leaves, UNEVEN, ONE_SET "-pc_ilum_selection greedy", .number = {ORDER / 2.0}},
  {"ILUM by blocks", "", Leaves, NODES, ONE_SET "-pc_ilum_selection greedy -pc_ilum_diagonal_threshold 0",
   .number = {16}},
  {"ILUM", "", Leaves, UNEVEN, ONE_SET, .number = {ORDER / 2.0}},
  {"Independent sets", "greedy", Leaves, UNEVEN, ONE_SET, .number = {ORDER / 2.0}},
  {"Independent sets", "", Leaves, UNEVEN, ONE_SET, .number = {22}},
  {"Red-black reduced", "", Leaves, UNEVEN, ONE_SET "-pc_ilum_selection greedy", .number = {ORDER / 2.0}},
  {"Approximate inverse by least", "", IsLeastSquares, UNEVEN, PLAIN_MR, .number = {0}},
  {"The diagonal block", "", IsDiagonalBlock, UNEVEN, PLAIN_MR, .number = {0}},
  {"The truncation", "", FactorsByLines, UNEVEN, AS_GIVEN("btif") WHOLE("btif"), .number = {ORDER, 8}},
  {"FSAI", "", IsFsai, UNEVEN, "-pc_ainv_published -pc_ainv_droptol 0", .number = {0}},
  {"AINV, by", "", Biconjugates, UNEVEN, "", .number = {0.1}},
  {"AINV on the block", "", IsInverse, TRIANGULAR, "-pc_ainv_lfil 0", .number = {0}},
  {"Least squares on a growing", "", Grows, UNEVEN, "", .number = {6}},
  {"Newton", "", TakesSteps, UNEVEN, PLAIN_MR, .mr = {5, 1, .newton = PETSC_TRUE, .from_transpose = PETSC_TRUE}},
  {"Global minimal", "", TakesSteps, UNEVEN, PLAIN_MR, .mr = {5, 1, .global = PETSC_TRUE}},
  {"Global steepest", "", TakesSteps, UNEVEN, PLAIN_MR, .mr = {5, 1, .global = PETSC_TRUE, .normal = PETSC_TRUE}},
  {"Column iterations", "gmres", IsInverse, FEW_VALUES, WHOLE("mrspai") "-pc_mrspai_published -pc_mrspai_steps 3",
   .number = {0}},
  {"Column iterations", "", TakesSteps, UNEVEN, PLAIN_MR, .mr = {.sweeps = 3, .steps = 2}},
  {"Self-preconditioning", "lagged", TakesSteps, UNEVEN, PLAIN_MR "-pc_mrspai_steps 1 -pc_mrspai_sweeps 2",
   .mr = {2, 1, .lagged = PETSC_TRUE}},
  {"Self-preconditioning", "", TakesSteps, UNEVEN, PLAIN_MR "-pc_mrspai_steps 1 -pc_mrspai_sweeps 2",
   .mr = {2, 1, .self = PETSC_TRUE}},
  {"Dropping in the solution", "residual", Drops, UNEVEN, PLAIN_MR "-pc_mrspai_steps 1 -pc_mrspai_lfil 3",
   .number = {3, 0}},
  {"Dropping in the solution", "", Drops, UNEVEN, PLAIN_MR "-pc_mrspai_steps 1 -pc_mrspai_lfil 3", .number = {3, 1}},
  {"Dropping in the search", "", Drops, UNEVEN, PLAIN_MR "-pc_mrspai_steps 3", .number = {4, 0}},
  {"Improving", "", ImprovesJacobi, UNEVEN, PLAIN_MR "-pc_mrspai_steps 2", .mr = {.sweeps = 1, .steps = 2}},
  {"Approximate pseudo", "", IsPseudoInverse, UNEVEN, PLAIN_MR "-pc_mrspai_steps 2",
   .number = {0.1}, .mr = {.sweeps = 1, .steps = 2}},
  {"Alternating L", "", IsInverse, UNEVEN, WHOLE("ainv") "-pc_ainv_steps 36", .number = {0}},
  {"Inverse factors by bordering", "", IsInverse, UNEVEN, WHOLE("ainv") "-pc_ainv_steps 36", .number = {0}},
  {"The preconditioned reduced", "", IsInverse, UNEVEN, "-fieldsplit_1_ksp_rtol 1e-13", .number = {0}},
  {"Approximate block Jacobi", "", IsBlockPreconditioner, UNEVEN, ODD_SECOND, .number = {JACOBI}},
  {"Approximate block Gauss", "", IsBlockPreconditioner, UNEVEN, ODD_SECOND, .number = {FORWARD}},
  {"Approximate block LU", "", IsInverse, UNEVEN, ODD_SECOND, .number = {0}},
  {"Partial approximate", "", IsInverse, UNEVEN, ODD_SECOND, .number = {0}},
  {"Block ILU(k)", "", MatchesOnPattern, UNEVEN, "-pc_bilu_block_size 2", .number = {2}},
  {"Block ILUT", "", IsInverse, UNEVEN, WHOLE("bilu"), .number = {0}},
  {"BILU(0)-SVD", "", MatchesOnPattern, POISSON, "-pc_bilu_block_size 2", .number = {2}},
  {"Block tridiagonal", "least_squares", Contracts, POISSON, "-pc_btif_block_size 6", .number = {0.9}},
  {"Block tridiagonal", "", IsInverse, UNEVEN, WHOLE("btif") "-pc_btif_block_size 6 -pc_btif_steps 100", .number = {0}},
  {"Line factorization", "implicit", FactorsByLines, UNEVEN, AS_GIVEN("btif") WHOLE("btif") "-pc_btif_block_size 6",
   .number = {SIDE, 1, 1}},
  {"Line factorization", "", FactorsByLines, UNEVEN, AS_GIVEN("btif") WHOLE("btif") "-pc_btif_block_size 6",
   .number = {SIDE, 1, 0}},
  {"Block D-ILU", "", FactorsByLines, UNEVEN, AS_GIVEN("btif") WHOLE("btif"), .number = {2, 1, 0}},
  {"Block SOR", "forward", Relaxes, UNEVEN, AS_GIVEN("bsor") "-pc_bsor_block_size 6",
   .number = {FORWARD, SIDE, 0.5, 3}},
  {"Block SOR", "", Relaxes, UNEVEN, AS_GIVEN("bsor") "-pc_bsor_block_size 6", .number = {SYMMETRIC, SIDE, 1.0, 1}},
  {"Polynomial", "richardson", Relaxes, UNEVEN, "-ksp_ksp_rtol 0", .number = {JACOBI, 1, 1.0, 3}},
  {"Polynomial", "", Contracts, POISSON, "-ksp_ksp_chebyshev_eigenvalues 0.099,1.901", .number = {0.5}},
  {"The symmetric part", "", IsInverse, POISSON, "", .number = {0}},
  {"ADI", "steps", AlternatesDirections, POISSON, "-pc_adi_shift 0.25", .number = {1.0, 4}},
  {"ADI", "", AlternatesDirections, POISSON, "-pc_adi_shift 0.5", .number = {2.0, 1}},
  {"Additive and mult", "multiplicative", IsSchwarz, UNEVEN, "-pc_asm_type basic -sub_pc_ilutp_droptol 0",
   .number = {1}},
  {"Additive and mult", "", IsSchwarz, UNEVEN, "", .number = {0}},
  {"Schwarz with a coarse", "", IsInverse, UNEVEN, WHOLE("iluc"), .number = {0}},
  {"Substructuring", "", IsInverse, UNEVEN, WHOLE("ablu"), .number = {0}},
  {"Multigrid", "", Contracts, POISSON, "-pc_gamg_coarse_eq_limit 10", .number = {0.5}},
  {"Row projection", "", ProjectsOnRows, REAL, "", .number = {0}},
};
/* clang-format on */

static PetscErrorCode CreateMatrix(Kind kind, Mat *A)
{
  Square X;

  PetscFunctionBeginUser;
  if (kind == NODES) PetscCall(NodeMatrixCreate(PETSC_COMM_WORLD, 2, SIDE / 2, 4, A));
  else PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = SIDE}, A));
  if (kind == NODES || kind == POISSON) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SquareFromMat(*A, &X));
  PetscCall(MatDestroy(A));
  FOR_ENTRIES(i, j)
  X.a[i][j] *= (i != j         ? 0.6
                : kind == WEAK ? 0.05
                               : 1.2) *
               (1.0 + 0.3 * RandomScalar(1, (uint64_t)i * ORDER + (uint64_t)j));
  if (kind == REAL) FOR_ENTRIES(i, j) X.a[i][j] = PetscRealPart(X.a[i][j]);
  if (kind == TRIANGULAR) X = SquareBand(X, 1, -ORDER, 0);
  if (kind == FEW_VALUES || kind == FEW_PAIRS) {
    Square values = {0};

    for (int i = 0; i < ORDER; i++) values.a[i][i] = 1.0 + i % 3;
    X = kind == FEW_PAIRS ? values : Times(X, Times(values, SquareInverse(X)));
  }
  PetscCall(MatrixFromArray(PETSC_COMM_WORLD, ORDER, &X.a[0][0], A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProperty(const char *method, const char *options, int *failures)
{
  const PetscReal tolerance = 1e-6; /* mrspai rounds its global step lengths to 24 bits */
  Subject         s         = {.check = checks, .identity = SquareIdentity()};
  PetscReal       error;
  Mat             A;

  PetscFunctionBeginUser;
  while (strncmp(method, s.check->method, strlen(s.check->method)) != 0 || !strstr(options, s.check->having))
    Expect(++s.check < checks + PETSC_STATIC_ARRAY_LENGTH(checks), "There is no check for %s", method);
  PetscCall(CreateMatrix(s.check->kind, &A));
  PetscCall(SquareFromMat(A, &s.A));
  PetscCall(KSPCreateWithOptions(A, &s.ksp, "%s %s", options, s.check->options));
  PetscCall(KSPSetUp(s.ksp));
  PetscCall(KSPGetPC(s.ksp, &s.pc));
  PetscCall(SquareFromPC(s.pc, &s.N));
  PetscCall(s.check->property(&s, &error));
  if (!(error < tolerance))
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "%s is off its definition by %g\n", options, (double)error));
  *failures += !(error < tolerance);
  PetscCall(KSPDestroy(&s.ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(Mat A, const char *options)
{
  KSP      ksp;
  Outcome  outcome;
  PetscInt unused_before, unused;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsAllUsed(NULL, &unused_before));
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_rtol 1e-11 -ksp_max_it 1000 %s", options));
  PetscCall(SolveRandomSystem(ksp, &outcome));
  PetscCall(PetscOptionsAllUsed(NULL, &unused));
  Expect(Solved(outcome), "%s ends with %s, at %g", options, KSPConvergedReasons[outcome.reason],
         (double)outcome.residual);
  Expect(unused <= unused_before, "Not every option of %s is read", options);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cell holds one or more command lines in backquotes. */
static PetscErrorCode RunCell(Mat A, const char *method, char *cell, int *runs, int *failures)
{
  const int before = *runs;

  PetscFunctionBeginUser;
  for (char *open, *close; (open = strchr(cell, '`')) && (close = strchr(open + 1, '`')); cell = close + 1) {
    *close = 0;
    PetscCall(Run(A, open + 1));
    PetscCall(CheckProperty(method, open + 1, failures));
    ++*runs;
  }
  Expect(*runs > before, "A row has no options: %s", cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char  path[PETSC_MAX_PATH_LEN], line[2048];
  int   runs = 0, failures = 0;
  FILE *page;
  Mat   A;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(PetscStrreplace(PETSC_COMM_SELF, "${ROBUSTPC_DIR}/docs/methods.md", path, sizeof(path)));
  PetscCall(GridMatrixCreate(PETSC_COMM_WORLD, (Grid){.kind = GRID_POISSON, .dim = 2, .side = 8}, &A));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, path, "r", &page));
  while (fgets(line, sizeof(line), page)) {
    if (line[0] != '|' || !strncmp(line, "|--", 3) || !strncmp(line, "| Method |", 10)) continue;
    *strrchr(line, '|') = 0;
    char *last          = strrchr(line, '|');
    Expect(last, "A row has no cells");
    PetscCall(RunCell(A, line + 2, last + 1, &runs, &failures));
  }
  Expect(runs > 0, "The page has no table");
  Expect(!failures, "%d command lines lack their property", failures);
  PetscCall(PetscFClose(PETSC_COMM_SELF, page));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    output_file: output/empty.out

TEST*/
