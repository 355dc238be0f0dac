#include "support/definitions.h"

/* Zeroes all but the `limit` largest of the entries from `first` to `end`. */
static void KeepLargestOf(PetscScalar *w, int first, int end, int limit)
{
  int larger[ORDER] = {0};

  for (int j = first; j < end; j++)
    for (int k = first; k < end; k++) larger[j] += PetscAbsScalar(w[k]) > PetscAbsScalar(w[j]);
  for (int j = first; limit >= 0 && j < end; j++) w[j] = larger[j] < limit ? w[j] : 0.0;
}

static void ExchangeColumns(Square *X, int j, int k)
{
  for (int i = 0; i < ORDER; i++) {
    const PetscScalar kept = X->a[i][j];

    X->a[i][j] = X->a[i][k];
    X->a[i][k] = kept;
  }
}

static int FindPivot(const PetscScalar *w, int i, IluRules rules)
{
  int best = i;

  for (int j = i + 1; j < ORDER && (!rules.pivot_block || j / rules.pivot_block == i / rules.pivot_block); j++)
    if (PetscAbsScalar(w[j]) > PetscAbsScalar(w[best])) best = j;
  return rules.permtol * PetscAbsScalar(w[best]) > PetscAbsScalar(w[i]) ? best : i;
}

/* Works in A, whose rows become those of L and D U. */
Factorization DefineIlu(Square A, IluRules rules)
{
  Factorization f = {.exchange = SquareIdentity()};
  int           level[ORDER][ORDER];

  FOR_ENTRIES(i, j) level[i][j] = A.a[i][j] != 0.0 || i == j || rules.levels < 0 ? 0 : ORDER;
  for (int i = 0; i < ORDER; i++) {
    PetscScalar *w = A.a[i], sum = 0.0;
    PetscReal    squares = 0.0, mass = 0.0;

    for (int j = 0; j < ORDER; j++) squares += PetscSqr(PetscAbsScalar(w[j]));
    const PetscReal threshold = rules.droptol * PetscSqrtReal(squares);
    for (int k = 0; k < i; k++) {
      if (rules.levels >= 0 && level[i][k] > rules.levels) continue;
      w[k] = PetscAbsScalar(w[k] / A.a[k][k]) < threshold ? 0.0 : w[k] / A.a[k][k];
      for (int j = k + 1; j < ORDER; j++) {
        if (!rules.diagonal_only || j == i) w[j] -= w[k] * A.a[k][j];
        if (level[k][j] <= rules.levels) level[i][j] = PetscMin(level[i][j], level[i][k] + level[k][j] + 1);
      }
    }
    const int pivot = FindPivot(w, i, rules);
    ExchangeColumns(&A, i, pivot);
    ExchangeColumns(&f.exchange, i, pivot);
    for (int j = 0; j < ORDER; j++) {
      if (!(rules.levels >= 0 && level[i][j] > rules.levels) && !(j > i && PetscAbsScalar(w[j]) < threshold)) continue;
      sum += w[j];
      mass += PetscAbsScalar(w[j]);
      w[j] = 0.0;
    }
    KeepLargestOf(w, 0, i, rules.lfil);
    KeepLargestOf(w, i + 1, ORDER, rules.lfil);
    w[i] += rules.relaxation * sum + rules.compensation * mass * w[i] / PetscAbsScalar(w[i]);
    if (PetscAbsScalar(w[i]) < rules.least_pivot) w[i] *= rules.least_pivot / PetscAbsScalar(w[i]);
  }
  f.L = SquareSum(1.0, SquareIdentity(), 1.0, SquareBand(A, 1, -ORDER, -1));
  f.D = SquareBand(A, 1, 0, 0);
  f.U = SquareProduct(SquareInverse(f.D), SquareBand(A, 1, 0, ORDER));
  return f;
}

/* Row k of `own` becomes D^-1 T^-1 v, for the leading k rows of the triangle T. */
static void Border(const Square *T, const Square *D, const PetscScalar *v, int k, PetscReal droptol, int power,
                   Square *own)
{
  PetscScalar x[ORDER] = {0.0};

  /* A sweep upwards reads the values of the sweep before, and so adds a term of the series; one downwards is
     substitution. */
  for (int sweep = 0; sweep <= PetscMax(power, 0); sweep++) {
    for (int step = 0; step < k; step++) {
      const int i = power < 0 ? step : k - 1 - step;

      x[i] = v[i];
      for (int j = 0; j < i; j++) x[i] -= T->a[i][j] * x[j];
      if (power < 0 && PetscAbsScalar(x[i] / D->a[i][i]) <= droptol) x[i] = 0.0;
    }
  }
  for (int i = 0; i < k; i++) own->a[k][i] = PetscAbsScalar(x[i] / D->a[i][i]) <= droptol ? 0.0 : x[i] / D->a[i][i];
}

Factorization DefineIlus(Square A, PetscReal droptol, int power)
{
  const Square  At = SquareTranspose(A);
  Square        Ut = SquareIdentity();
  Factorization f  = {.L = SquareIdentity(), .exchange = SquareIdentity()};

  for (int k = 0; k < ORDER; k++) {
    Border(&Ut, &f.D, A.a[k], k, droptol, power, &f.L);
    Border(&f.L, &f.D, At.a[k], k, droptol, power, &Ut);
    f.D.a[k][k] = A.a[k][k];
    for (int j = 0; j < k; j++) f.D.a[k][k] -= f.L.a[k][j] * f.D.a[j][j] * Ut.a[k][j];
  }
  f.U = SquareTranspose(Ut);
  return f;
}

Square InverseOfFactors(Factorization f)
{
  return SquareProduct(f.exchange, SquareInverse(SquareProduct(f.L, SquareProduct(f.D, f.U))));
}

static Square Conjugate(Square A, PetscReal droptol, Square *D)
{
  Square Z = SquareIdentity();

  for (int i = 0; i < ORDER; i++) {
    PetscScalar p[ORDER] = {0.0};

    FOR_ENTRIES(l, j) p[j] += A.a[i][l] * Z.a[l][j];
    D->a[i][i] = p[i];
    for (int l = 0; l <= i; l++) {
      for (int j = i + 1; j < ORDER; j++) {
        Z.a[l][j] -= p[j] / p[i] * Z.a[l][i];
        if (PetscAbsScalar(Z.a[l][j]) <= droptol) Z.a[l][j] = 0.0;
      }
    }
  }
  return Z;
}

Square DefineAinv(Square A, PetscReal droptol)
{
  Square       D = {0};
  const Square W = Conjugate(SquareTranspose(A), droptol, &D), Z = Conjugate(A, droptol, &D);

  return SquareProduct(Z, SquareProduct(SquareInverse(D), SquareTranspose(W)));
}

/* The alpha that makes R - alpha Q least in the columns from `first` to `end`. */
static PetscScalar BestLength(Square R, Square Q, int first, int end)
{
  PetscScalar along = 0.0, squares = 0.0;

  for (int i = 0; i < ORDER; i++) {
    for (int j = first; j < end; j++) {
      along += PetscConj(Q.a[i][j]) * R.a[i][j];
      squares += PetscConj(Q.a[i][j]) * Q.a[i][j];
    }
  }
  return squares != 0.0 ? along / squares : 0.0;
}

static PetscReal OneNorm(Square X)
{
  PetscReal sums[ORDER] = {0.0}, largest = 0.0;

  FOR_ENTRIES(i, j) sums[j] += PetscAbsScalar(X.a[i][j]);
  for (int j = 0; j < ORDER; j++) largest = PetscMax(largest, sums[j]);
  return largest;
}

Square DefineMr(Square A, Square target, MrRules rules)
{
  const int width = rules.global || rules.newton ? ORDER : 1;
  Square    M     = rules.from_transpose ? SquareAdjoint(A) : SquareIdentity();

  M = SquareSum(rules.newton ? 1.0 / OneNorm(SquareProduct(A, M)) : BestLength(target, SquareProduct(A, M), 0, ORDER),
                M, 0.0, M);
  for (int sweep = 0; sweep < rules.sweeps; sweep++) {
    const Square before = M;

    for (int first = 0; first < ORDER; first += width) {
      const Square steering = rules.normal                 ? SquareAdjoint(A)
                              : rules.lagged               ? before
                              : rules.self || rules.newton ? M
                                                           : SquareIdentity();

      for (int step = 0; step < rules.steps; step++) {
        const Square      R = SquareSum(1.0, target, -1.0, SquareProduct(A, M)), Z = SquareProduct(steering, R);
        const PetscScalar alpha = rules.newton ? 1.0 : BestLength(R, SquareProduct(A, Z), first, first + width);

        for (int i = 0; i < ORDER; i++)
          for (int j = first; j < first + width; j++) M.a[i][j] += alpha * Z.a[i][j];
      }
    }
  }
  return M;
}

Square SolveOnPatternOf(Square G, Square H, Square pattern)
{
  Square M = {0};

  for (int j = 0; j < ORDER; j++) {
    Square block;

    FOR_ENTRIES(i, k) block.a[i][k] = pattern.a[i][j] != 0.0 && pattern.a[k][j] != 0.0 ? G.a[i][k] : i == k;
    block                           = SquareInverse(block);
    FOR_ENTRIES(i, k) M.a[i][j] += pattern.a[k][j] != 0.0 ? block.a[i][k] * H.a[k][j] : 0.0;
  }
  return M;
}

Square DefineGrowing(Square A, int lfil)
{
  const Square adjoint = SquareAdjoint(A), gram = SquareProduct(adjoint, A);
  Square       pattern = SquareIdentity();

  for (int entries = 1; entries < lfil; entries++) {
    const Square gradient =
      SquareSum(1.0, adjoint, -1.0, SquareProduct(gram, SolveOnPatternOf(gram, adjoint, pattern)));

    for (int j = 0; j < ORDER; j++) {
      PetscReal most = 0.0;
      int       best = j;

      for (int i = 0; i < ORDER; i++) {
        const PetscReal gain = PetscSqr(PetscAbsScalar(gradient.a[i][j])) / PetscRealPart(gram.a[i][i]);

        best = gain > most ? i : best;
        most = PetscMax(most, gain);
      }
      pattern.a[best][j] = 1.0;
    }
  }
  return SolveOnPatternOf(gram, adjoint, pattern);
}
