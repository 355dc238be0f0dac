static const char help[] = "Rows move to compact parts, and levels to fewer ranks, so that the iterations stay level "
                           "however the unknowns are numbered.\n";

#include "support/attempts.h"
#include "support/plane.h"
#include "amg/triple_product.h"
#include "sparse/permutation.h"

typedef enum {
  AS_GIVEN,
  BY_FIELD, /* the rows without a diagonal come last */
  SCATTERED /* runs of six rows, in a random order */
} Numbering;

typedef struct {
  DistCsr   whole;
  PetscInt *order, *place;
} Renumbered;

static void RenumberedRow(PetscInt i, const void *context, Row *row)
{
  const Renumbered  *r       = context;
  const SparseVector entries = CsrRow(&r->whole.rows, r->order[i]);

  for (PetscInt p = 0; p < entries.count; p++) RowAdd(row, r->place[entries.index[p]], entries.value[p]);
}

/* From a matrix that every rank has whole, to one on all ranks but the first. */
static PetscErrorCode Distribute(Mat whole, Numbering numbering, Mat *A)
{
  Renumbered r;
  PetscInt  *runs;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(whole, &r.whole));
  const PetscInt n = r.whole.rows.m;
  PetscCall(PermutationCreateIdentity(n, &r.order));
  PetscCall(RandomPermutationCreate(n / 6, 1, &runs));
  for (PetscInt i = 0; numbering == SCATTERED && i < n / 6 * 6; i++) r.order[i] = 6 * runs[i / 6] + i % 6;
  for (PetscInt last = 0, k = 0; numbering == BY_FIELD && last < 2; last++)
    for (PetscInt i = 0; i < n; i++)
      if ((CsrEntry(&r.whole.rows, i, i) == 0.0) == last) r.order[k++] = i;
  PetscCall(PermutationCreateInverse(n, r.order, &r.place));
  PetscCall(MatrixFromRows(PETSC_COMM_WORLD, PETSC_DECIDE, n, RenumberedRow, &r, A));
  PetscCall(MatrixSpread(SPREAD_FIRST_EMPTY, A));
  PetscCall(PetscFree(runs));
  PetscCall(PetscFree(r.order));
  PetscCall(PetscFree(r.place));
  PetscCall(DistCsrDestroy(&r.whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the rows of A, which must act on a moved vector as they did. Gives the share of the entries that are cut, and
   that of the fullest rank. */
static PetscErrorCode Move(Mat A, PetscBool shrinks, PetscInt *parts, PetscReal *cut, PetscReal *fullest)
{
  Distribution d;
  DistCsr      rows, moved;
  Problem      problem;
  Mat          B;
  Vec          x;
  PetscReal    before, after;

  PetscFunctionBegin;
  PetscCall(DistCsrCreate(A, &rows));
  PetscCall(DistributionCreateByPartition(&rows, (PartitionGoal){FAIR_CUT, shrinks, NULL}, &d));
  PetscCall(DistributionMatrix(&d, &rows, &moved));
  PetscCall(ProblemCreate(&moved, NULL, &problem));
  PetscCall(ProblemCut(&problem, cut));
  *parts   = d.parts;
  *fullest = (PetscReal)moved.rows.count / problem.size.entries;
  PetscCall(Reduce(PETSC_COMM_WORLD, 1, MPIU_REAL, MPIU_MAX, fullest));
  PetscCall(DistCsrCreateMat(&moved, &B));
  for (int k = 0; k < 2; k++) {
    Vec y;

    PetscCall(MatCreateVecs(k ? B : A, &x, &y));
    for (PetscInt i = 0; i < (k ? moved : rows).layout->n; i++)
      PetscCall(VecSetValue(x, (k ? moved : rows).layout->rstart + i,
                            RandomScalar(1, (uint64_t)(k ? DistributionRow(&d, i) : rows.layout->rstart + i)),
                            INSERT_VALUES));
    PetscCall(VecAssemblyBegin(x));
    PetscCall(VecAssemblyEnd(x));
    PetscCall(MatMult(k ? B : A, x, y));
    PetscCall(VecNorm(y, NORM_2, k ? &after : &before));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
  }
  Expect(PetscAbsReal(after - before) < 1e-12 * before, "The moved matrix is another");
  PetscCall(MatDestroy(&B));
  PetscCall(ProblemDestroy(&problem));
  PetscCall(DistCsrDestroy(&moved));
  PetscCall(DistributionDestroy(&d));
  PetscCall(DistCsrDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Five slabs of the cube cut 0.06 of its entries; a border adds 0.18. The plane has clusters many levels deep. */
static PetscErrorCode CheckPartitions(void)
{
  const Grid cube = {GRID_POISSON, 3, 20, 0.0}, plane = {GRID_POISSON, 2, 150, 0.0};
  const struct {
    Grid      grid;
    PetscBool border, shrinks;
    Numbering numbering;
    PetscInt  parts;
    PetscReal most_cut, most_share;
  } cases[] = {{cube, PETSC_FALSE, PETSC_FALSE, AS_GIVEN, 0, 0.06, 0.3},
               {cube, PETSC_FALSE, PETSC_FALSE, SCATTERED, 5, 0.07, 0.22},
               {cube, PETSC_TRUE, PETSC_FALSE, SCATTERED, 5, 0.25, 0.32},
               {cube, PETSC_FALSE, PETSC_TRUE, AS_GIVEN, 1, 0.0, 1.0},
               {plane, PETSC_FALSE, PETSC_TRUE, SCATTERED, 2, 0.008, 0.53}};

  PetscFunctionBegin;
  for (int k = 0; k < LENGTH(cases); k++) {
    Mat       whole, A;
    PetscInt  parts = 0;
    PetscReal cut = 0.0, fullest = 0.0;

    PetscCall(GridMatrixCreate(PETSC_COMM_SELF, cases[k].grid, &whole));
    if (cases[k].border) PetscCall(MatrixAddBorder(&whole));
    PetscCall(Distribute(whole, cases[k].numbering, &A));
    PetscCall(Move(A, cases[k].shrinks, &parts, &cut, &fullest));
    Expect(parts == cases[k].parts && cut <= cases[k].most_cut && fullest <= cases[k].most_share,
           "Case %d has %d parts, which cut %g, and of which one has %g", k, (int)parts, (double)cut, (double)fullest);
    PetscCall(MatDestroy(&A));
    PetscCall(MatDestroy(&whole));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A^T A A, to each row of which several ranks add. */
static PetscErrorCode CheckProduct(PetscBool lean)
{
  Mat       whole, A, ours, theirs;
  DistCsr   rows, N;
  Halo      halo;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(GridMatrixCreate(PETSC_COMM_SELF, (Grid){GRID_CONVECTION, 2, 12, 0.8}, &whole));
  PetscCall(Distribute(whole, SCATTERED, &A));
  PetscCall(DistCsrCreate(A, &rows));
  PetscCall(HaloCreate(rows.layout, &rows.rows, &halo));
  PetscCall(TripleProduct(&(Projection){.A = &halo, .P = &rows, .columns = rows.layout, .lean = lean}, &N));
  PetscCall(DistCsrCreateMat(&N, &ours));
  PetscCall(MatPtAP(A, A, MAT_INITIAL_MATRIX, 4.0, &theirs));
  PetscCall(MatAXPY(ours, -1.0, theirs, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(ours, NORM_FROBENIUS, &error));
  Expect(error < 1e-9, "The Galerkin product is off by %g", (double)error);
  PetscCall(MatDestroy(&ours));
  PetscCall(MatDestroy(&theirs));
  PetscCall(DistCsrDestroy(&N));
  PetscCall(HaloDestroy(&halo));
  PetscCall(DistCsrDestroy(&rows));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define AMG "-pc_type robust -pc_robust_coarse always"

/* No matrix may be gathered. */
static const struct {
  Plane       mesh;
  Numbering   numbering;
  const char *options;
} solves[] = {
  {{PLANE_DIFFUSION, 1, 96, 96}, SCATTERED, AMG " -ksp_type cg -ksp_norm_type unpreconditioned"},
  {{PLANE_ELASTICITY, 2, 64, 12}, SCATTERED, AMG},
  {{PLANE_STOKES, 2, 40, 20}, BY_FIELD, AMG},
  {{PLANE_DIFFUSION, 2, 48, 48},
   SCATTERED,
   "-pc_type ilutp -pc_ilutp_gather_limit 0 -pc_ilutp_droptol 1e-2 -pc_ilutp_reuse"},
  {{PLANE_DIFFUSION, 2, 48, 48},
   AS_GIVEN,
   "-pc_type iluc -pc_iluc_gather_limit 0 -pc_iluc_droptol 3e-2 -ksp_type cg -ksp_norm_type unpreconditioned"},
  {{PLANE_STOKES, 2, 24, 12}, BY_FIELD, "-pc_type ilum -pc_ilum_gather_limit 0"},
  {{PLANE_STOKES, 2, 24, 12}, BY_FIELD, "-pc_type ablu_y -pc_ablu_gather_limit 0"},
};

/* The second solve has new values. */
static PetscErrorCode CountIterations(const char *options, Mat A, PetscInt *iterations)
{
  KSP       ksp;
  PC        pc;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(KSPCreateWithOptions(A, &ksp, "-ksp_type fgmres -ksp_gmres_restart 200 -ksp_rtol 1e-8 %s", options));
  PetscCall(KSPGetPC(ksp, &pc));
  *iterations = 0;
  for (int again = 0; again < 2; again++) {
    Outcome outcome;

    if (again) PetscCall(MatScale(A, 3.0));
    PetscCall(SolveRandomSystem(ksp, &outcome));
    Expect(Solved(outcome), "%s ends with %s", options, KSPConvergedReasons[outcome.reason]);
    *iterations = PetscMax(*iterations, outcome.iterations);
  }
  Expect(!strstr(options, AMG) || CandidateOf(pc)->hierarchy.top, "%s gives up multigrid", options);
  PetscCall(TransposeError(pc, &error));
  Expect(error < 1e-6, "The transpose of %s is off by %g", options, (double)error);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIterations(int k)
{
  Mat      whole, A;
  PetscInt alone = 0, together = 0;

  PetscFunctionBegin;
  PetscCall(PlaneMatrixCreate(PETSC_COMM_SELF, solves[k].mesh, &whole, NULL));
  PetscCall(Distribute(whole, solves[k].numbering, &A));
  if (!PetscGlobalRank) PetscCall(CountIterations(solves[k].options, whole, &alone));
  PetscCall(CountIterations(solves[k].options, A, &together));
  Expect(PetscGlobalRank || together <= alone + alone / 4 + 2,
         "Solve %d takes %d iterations on one rank, and %d on all", k, (int)alone, (int)together);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The auction of all ranks serves as well as the exact matching of one, for a matrix none of whose blocks could be
   matched alone. */
static PetscErrorCode CheckMatching(void)
{
  Mat      whole, A;
  PetscInt exact = 0, auction = 0;

  PetscFunctionBeginUser;
  PetscCall(PlaneMatrixCreate(PETSC_COMM_SELF, (Plane){PLANE_STOKES, 2, 16, 8}, &whole, NULL));
  PetscCall(Distribute(whole, BY_FIELD, &A));
  PetscCall(CountIterations("-pc_type ilutp -pc_ilutp_matching on -pc_ilutp_parallel asm", A, &exact));
  PetscCall(CountIterations("-pc_type ilutp -pc_ilutp_matching on -pc_ilutp_parallel asm -pc_ilutp_gather_limit 0", A,
                            &auction));
  Expect(auction <= exact + exact / 4 + 2, "The auction takes %d iterations, and the exact matching %d", (int)auction,
         (int)exact);
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(RobustPCInitializePackage());
  PetscCall(CheckPartitions());
  PetscCall(CheckProduct(PETSC_FALSE));
  PetscCall(CheckProduct(PETSC_TRUE));
  PetscCall(CheckMatching());
  for (int k = 0; k < LENGTH(solves); k++) PetscCall(CheckIterations(k));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST

  test:
    nsize: 5
    output_file: output/empty.out

TEST*/
