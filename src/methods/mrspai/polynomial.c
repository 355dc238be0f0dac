/* The self-preconditioned global steps N += M (I - B N) / theta (Chow 3.3), from N = 0, fill N in, and dropping spoils
   them. Left as a product they need no dropping and no memory:

     I - B N = (I - B M / theta_1) ... (I - B M / theta_k).

   The theta that make this least on a random vector, and so nearly in the Frobenius norm, are the harmonic Ritz values
   of k steps of Arnoldi's process. They are ordered, and some repeated, as by Loe and Morgan. */
#include "methods/mrspai/polynomial.h"
#include "base/noise.h"
#include "parallel/split.h"
#include "parallel/vectors.h"
#include <petscblaslapack.h>

/* A root is repeated if the other factors are this many powers of ten there, and again for each further `repetition`,
   which is about what one more factor removes before rounding stops it. */
static const PetscReal steepest = 4.0, repetition = 14.0;

static PetscErrorCode Draw(const PetscInt *origins, Vec v)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = Noise(origins ? origins[i - first] : i);
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscCall(VecNormalize(v, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the columns of H, which has most + 1 rows, and counts them. It ends early in an invariant subspace, and gives
   none after an overflow. */
static PetscErrorCode Arnoldi(Polynomial *p, const PetscInt *origins, PetscInt most, PetscScalar *H, PetscInt *steps)
{
  Vec         *v;
  PetscScalar *h;
  PetscReal    before = 0.0, after = 1.0;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(p->r, most + 1, &v));
  PetscCall(PetscMalloc1(most, &h));
  PetscCall(Draw(origins, v[0]));
  for (*steps = 0; *steps < most && after > PETSC_SQRT_MACHINE_EPSILON * before; ++*steps) {
    const PetscInt k      = *steps + 1;
    PetscScalar   *column = H + (size_t)*steps * (size_t)(most + 1);

    PetscCall(OperatorApply(&p->M, APPLY_WHOLE, v[k - 1], p->z));
    PetscCall(StoredMatrixMult(&p->B, PETSC_FALSE, p->z, v[k]));
    PetscCall(VecNorm(v[k], NORM_2, &before));
    if (!(before > LEAST_DIVISOR && before < 1.0 / PETSC_MACHINE_EPSILON)) {
      *steps = 0;
      break;
    }
    for (int pass = 0; pass < 2; pass++) {
      PetscCall(VecMDot(v[k], k, v, h));
      for (PetscInt i = 0; i < k; i++) column[i] -= h[i] = -h[i];
      PetscCall(VecMAXPY(v[k], k, h, v));
    }
    PetscCall(VecNorm(v[k], NORM_2, &after));
    if (after > LEAST_DIVISOR) PetscCall(VecScale(v[k], 1.0 / after));
    column[k] = after;
  }
  PetscCall(PetscFree(h));
  PetscCall(VecDestroyVecs(most + 1, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The eigenvalues of H + h^2 H^-H e_k e_k^T, with h the entry below the square H. None if one is zero or infinite. */
static PetscErrorCode FindHarmonicRitzValues(PetscInt steps, PetscInt rows, PetscScalar *H, Root *roots,
                                             PetscInt *count)
{
  const size_t k = (size_t)steps, ld = (size_t)rows;
  PetscBLASInt n = (PetscBLASInt)steps, ldh = (PetscBLASInt)rows, one = 1, room = 4 * n, info, *exchanges;
  PetscScalar *adjoint, *f, *work, unused;
  PetscReal   *parts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(k * k, &adjoint, k, &f, room, &work, 2 * k, &parts, k, &exchanges));
  for (size_t j = 0; j < k; j++)
    for (size_t i = 0; i < k; i++) adjoint[j * k + i] = PetscConj(H[i * ld + j]);
  f[k - 1] = PetscSqr(H[(k - 1) * ld + k]);
  PetscCallBLAS("LAPACKgesv", LAPACKgesv_(&n, &one, adjoint, &n, exchanges, f, &n, &info));
  for (size_t i = 0; i < k; i++) info |= !isfinite(PetscAbsScalar(H[(k - 1) * ld + i] += f[i]));
#if defined(PETSC_USE_COMPLEX)
  if (!info)
    PetscCallBLAS("LAPACKgeev",
                  LAPACKgeev_("N", "N", &n, H, &ldh, f, &unused, &one, &unused, &one, work, &room, parts, &info));
  for (size_t i = 0; i < k; i++) roots[i] = (Root){PetscRealPart(f[i]), PetscImaginaryPart(f[i])};
#else
  if (!info)
    PetscCallBLAS("LAPACKgeev", LAPACKgeev_("N", "N", &n, H, &ldh, parts, parts + k, &unused, &one, &unused, &one, work,
                                            &room, &info));
  for (size_t i = 0; i < k; i++) roots[i] = (Root){parts[i], parts[k + i]};
#endif
  for (size_t i = 0; i < k; i++) info |= !(hypot(roots[i].real, roots[i].imaginary) > PETSC_MACHINE_EPSILON);
  *count = 0;
  for (size_t i = 0; i < k && !info; i++)
    if (PetscDefined(USE_COMPLEX) || roots[i].imaginary >= 0.0) roots[(*count)++] = roots[i];
  PetscCall(PetscFree5(adjoint, f, work, parts, exchanges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsPair(Root root)
{
  return Truth(!PetscDefined(USE_COMPLEX) && root.imaginary != 0.0);
}

/* log10 |1 - z / root| */
static PetscReal LogOfFactor(Root root, Root z)
{
  return PetscLog10Real(PetscMax(
    hypot(root.real - z.real, root.imaginary - z.imaginary) / hypot(root.real, root.imaginary), PETSC_MACHINE_EPSILON));
}

/* The same for the product over the first `count` roots, but for root k itself, at root k. */
static PetscReal LogOfProduct(const Root *roots, PetscInt count, PetscInt k)
{
  PetscReal sum = 0.0;

  for (PetscInt i = 0; i < count; i++) {
    if (i != k) sum += LogOfFactor(roots[i], roots[k]);
    if (IsPair(roots[i])) sum += LogOfFactor((Root){roots[i].real, -roots[i].imaginary}, roots[k]);
  }
  return sum;
}

/* Leja's order: the largest root, and then always that at which the product so far is largest. */
static void OrderRoots(PetscInt count, Root *roots)
{
  for (PetscInt done = 0; done < count; done++) {
    PetscInt  best    = done;
    PetscReal largest = -PETSC_MAX_REAL;

    for (PetscInt k = done; k < count; k++) {
      const PetscReal size = done ? LogOfProduct(roots, done, k) : hypot(roots[k].real, roots[k].imaginary);

      if (size > largest) best = k;
      largest = PetscMax(largest, size);
    }
    const Root next = roots[best];
    roots[best]     = roots[done];
    roots[done]     = next;
  }
}

/* The list has room for twice the steps, which bounds the cost of the repeats. */
static void RepeatSteepRoots(PetscInt room, Polynomial *p)
{
  for (PetscInt k = 0, count = p->count; k < count; k++) {
    const PetscInt copies = (PetscInt)PetscCeilReal((LogOfProduct(p->roots, count, k) - steepest) / repetition);

    for (PetscInt c = 0; c < copies && p->count < room; c++) p->roots[p->count++] = p->roots[k];
  }
}

PetscErrorCode PolynomialCreate(Mat B, Operator M, PetscInt degree, const PetscInt *origins,
                                RobustPCPrecision precision, PetscInt threads, Polynomial *p)
{
  DistCsr      rows, copy = {0};
  PetscScalar *H;
  PetscInt     steps = 0;

  PetscFunctionBegin;
  *p = (Polynomial){.M = M};
  PetscCall(DistCsrCreate(B, &rows));
  PetscCall(BlockStack(1, (const Csr *const[]){&rows.rows}, &copy.rows));
  CsrDropZeros(&copy.rows);
  copy.layout = rows.layout;
  PetscCall(StoredMatrixCreate(&copy, precision, threads, &p->B));
  PetscCall(StandardVectorCreate(rows.layout, &p->r));
  PetscCall(VecDuplicate(p->r, &p->z));
  PetscCall(VecDuplicate(p->r, &p->t));
  PetscCall(DistCsrDestroy(&rows));
  PetscCall(PetscCalloc1((size_t)degree * (size_t)(degree + 1), &H));
  PetscCall(PetscMalloc1(2 * degree, &p->roots));
  PetscCall(Arnoldi(p, origins, degree, H, &steps));
  if (steps > 1) PetscCall(FindHarmonicRitzValues(steps, degree + 1, H, p->roots, &p->count));
  PetscCall(PetscFree(H));
  OrderRoots(p->count, p->roots);
  RepeatSteepRoots(2 * steps, p);
  for (PetscInt k = 0; k < p->count; k++) p->degree += IsPair(p->roots[k]) ? 2 : 1;
  if (!p->count) PetscCall(PolynomialDestroy(p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolynomialDestroy(Polynomial *p)
{
  PetscFunctionBegin;
  PetscCall(StoredMatrixDestroy(&p->B));
  PetscCall(PetscFree(p->roots));
  PetscCall(VecDestroy(&p->r));
  PetscCall(VecDestroy(&p->z));
  PetscCall(VecDestroy(&p->t));
  *p = (Polynomial){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = M r / theta; for a pair, the two steps in real arithmetic: z = M (2 Re(theta) r - B M r) / |theta|^2. */
static PetscErrorCode FindStep(Polynomial *p, ApplyMode mode, Root root, PetscScalar *length)
{
  PetscScalar theta = root.real;

  PetscFunctionBegin;
#if defined(PETSC_USE_COMPLEX)
  theta += PETSC_i * root.imaginary;
#endif
  PetscCall(OperatorApply(&p->M, mode, p->r, p->z));
  *length = 1.0 / (IsPair(root) ? PetscSqr(root.real) + PetscSqr(root.imaginary) : theta);
  if (!IsPair(root)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(StoredMatrixMult(&p->B, Truth(mode == APPLY_TRANSPOSE), p->z, p->t));
  PetscCall(VecAXPBY(p->t, 2.0 * root.real, -1.0, p->r));
  PetscCall(OperatorApply(&p->M, mode, p->t, p->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PolynomialApply(Polynomial *p, ApplyMode mode, Vec b, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(b, p->r));
  PetscCall(VecZeroEntries(x));
  for (PetscInt k = 0; k < p->count; k++) {
    PetscScalar length = 0.0;

    PetscCall(FindStep(p, mode, p->roots[k], &length));
    PetscCall(VecAXPY(x, length, p->z));
    if (k + 1 == p->count) break;
    PetscCall(StoredMatrixMult(&p->B, Truth(mode == APPLY_TRANSPOSE), p->z, p->t));
    PetscCall(VecAXPY(p->r, -length, p->t));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
