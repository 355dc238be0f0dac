/* Guesses the scalar type of PETSc binary. 8 bytes are a double or, rarely, a single complex; 16 are a double complex
   or, rarely, a quad. Bits that are read as the wrong one tend to have wild exponents or, where the true values are
   round, many more decimal digits. */
#include "scalars.h"
#include "arrays.h"
#include <float.h>

#define SAMPLE_SIZE  64    /* different values that are judged: more hardly changes a share */
#define SAMPLE_REACH 65536 /* values among which they are sought, evenly spread: bounds the time */
#define WILD_DOUBLE  1e60  /* beyond it, or below its inverse, lie four fifths of random bits and hardly any data */
#define WILD_SINGLE  1e30  /* the same near the ends of single precision */
#define FEW_WILD     0.1   /* a share that true data may have */
#define MANY_WILD    0.25  /* a share that it does not */
/* Values that make a coincidence unlikely: random bits pass for a tame imaginary part once in five. */
#define TELLING_COUNT 16
#define ROUND_DIGITS  3 /* a value has on average, where a person chose it */

static size_t PartSize(ScalarType type)
{
  return (size_t)4 << (type - SCALAR_SINGLE) % 3;
}

size_t ScalarSize(ScalarType type)
{
  return PartSize(type) << (type >= SCALAR_SINGLE_COMPLEX);
}

/* A sign, 15 bits of exponent and 112 of fraction. */
static double DecodeQuad(const unsigned char *bytes)
{
  const int    exponent = (int)(BigEndian(bytes, 2) & 0x7fff);
  const double fraction =
    1 + ldexp((double)BigEndian(bytes + 2, 6), -48) + ldexp((double)BigEndian(bytes + 8, 8), -112);

  return (bytes[0] & 0x80 ? -1 : 1) * ldexp(fraction, exponent - 16383);
}

void DecodeScalar(ScalarType type, const unsigned char *bytes, double parts[2])
{
  const size_t  size    = PartSize(type);
  const Numbers numbers = {
    .kind = 'f', .size = size, .step = size, .swapped = !PetscBinaryBigEndian(), .parts = {bytes}};

  parts[1] = 0;
  for (size_t p = 0; p < ScalarSize(type) / size; p++)
    parts[p] = size == 16 ? DecodeQuad(bytes + p * size) : NumberAt(&numbers, 0, (long long)p);
}

typedef struct {
  const unsigned char *values[SAMPLE_SIZE];
  int                  count;
} Sample;

/* What a sample looks like when it is read as one type. */
typedef struct {
  double wild;        /* share of the values */
  int    digits;      /* in all */
  int    imaginaries; /* different imaginary parts other than zero */
} Impression;

static Sample DrawSample(const unsigned char *values, long long count, size_t size)
{
  static const unsigned char zero[16];
  Sample                     sample = {.count = 0};

  for (long long k = 0; k < count && sample.count < SAMPLE_SIZE; k += count / SAMPLE_REACH + 1) {
    const unsigned char *value = values + (size_t)k * size;
    bool                 known = !memcmp(value, zero, size);

    for (int s = 0; s < sample.count && !known; s++) known = !memcmp(value, sample.values[s], size);
    if (!known) sample.values[sample.count++] = value;
  }
  return sample;
}

/* The fewest decimal digits that give the number back. A quad that fills a double presumably fills its own digits
   too. */
static int CountDigits(double x, size_t size)
{
  char text[40];

  for (int digits = 1; x != 0 && digits < DBL_DIG; digits++) {
    (void)snprintf(text, sizeof(text), "%.*e", digits - 1, x);
    if (size == 4 ? strtof(text, NULL) == (float)x : strtod(text, NULL) == x) return digits;
  }
  return x == 0 ? 0 : 2 * (int)size;
}

static bool IsWild(const double parts[2], ScalarType type)
{
  const double bound = PartSize(type) == 4 ? WILD_SINGLE : WILD_DOUBLE, re = fabs(parts[0]), im = fabs(parts[1]);

  if (!(re < bound && im < bound) || fmax(re, im) < 1 / bound || (re > 0 && re < 1 / bound) ||
      (im > 0 && im < 1 / bound))
    return true;
  return type == SCALAR_SINGLE_COMPLEX && fmin(re, im) > 0 && fmin(re, im) < FLT_EPSILON * fmax(re, im);
}

static Impression Examine(const Sample *sample, ScalarType type)
{
  Impression impression = {0};
  double     parts[SAMPLE_SIZE][2];

  for (int s = 0; s < sample->count; s++) {
    bool fresh;

    DecodeScalar(type, sample->values[s], parts[s]);
    impression.wild += (double)IsWild(parts[s], type) / sample->count;
    impression.digits += CountDigits(parts[s][0], PartSize(type)) + CountDigits(parts[s][1], PartSize(type));
    fresh = parts[s][1] != 0;
    for (int t = 0; t < s; t++) fresh &= parts[t][1] != parts[s][1];
    impression.imaginaries += fresh;
  }
  return impression;
}

static PetscErrorCode ChooseBetween(Input *in, Contents *contents, const Sample *sample, ScalarType usual,
                                    ScalarType rare)
{
  const Impression asUsual = Examine(sample, usual), asRare = Examine(sample, rare);
  Origin          *origin = &contents->origin;
  double           first[2][2];

  PetscFunctionBegin;
  origin->scalar = usual;
  if (!sample->count || asRare.wild > FEW_WILD) PetscFunctionReturn(PETSC_SUCCESS);
  if (asUsual.wild > MANY_WILD || asRare.imaginaries >= TELLING_COUNT) origin->scalar = rare;
  else if (asRare.digits > asUsual.digits) PetscFunctionReturn(PETSC_SUCCESS);
  else {
    DecodeScalar(usual, sample->values[0], first[0]);
    DecodeScalar(rare, sample->values[0], first[1]);
    InputCheck(in,
               sample->count == 1 || 2 * asRare.digits >= asUsual.digits ||
                 (sample->count < TELLING_COUNT && asRare.digits > ROUND_DIGITS * sample->count),
               "the file is ambiguous: it does not name its scalar type, and its first value is %g%+gi with -scalar "
               "%s, but %g%+gi with -scalar %s; pass one of them",
               first[0][0], first[0][1], ScalarNames[usual], first[1][0], first[1][1], ScalarNames[rare]);
  }
  AddNote(OwnNote(contents), "the values look like %s: -scalar %s reads them otherwise", ScalarNames[origin->scalar],
          ScalarNames[origin->scalar == rare ? usual : rare]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RecogniseScalar(Input *in, Contents *contents, const unsigned char *values, long long count, size_t size)
{
  const ScalarType ofMatrix = contents->choices.matrixScalar;

  PetscFunctionBegin;
  if (ofMatrix && ScalarSize(ofMatrix) == size) contents->origin.scalar = ofMatrix;
  else if (size == 4 || size == 32) contents->origin.scalar = size == 4 ? SCALAR_SINGLE : SCALAR_QUAD_COMPLEX;
  else {
    const Sample sample = DrawSample(values, count, size);

    PetscCall(ChooseBetween(in, contents, &sample, size == 8 ? SCALAR_DOUBLE : SCALAR_DOUBLE_COMPLEX,
                            size == 8 ? SCALAR_SINGLE_COMPLEX : SCALAR_QUAD));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
