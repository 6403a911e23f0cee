/* Steady heat conduction by finite elements, for many samples on one pattern.
 *
 * A problem is a sum of terms, each a coefficient on one part of the mesh. Samples are assembled in batches,
 * one per SIMD lane. A small system is factorised in the lanes too; a large one goes to CHOLMOD sample by
 * sample. */
#ifndef CP_FE_H
#define CP_FE_H

#include "mesh/mesh.h"

typedef struct cp_fe_body cp_fe_body;

/* The elements or edges of one group. Coefficients are given at its points: the centre of each linear triangle
 * or linear edge, and the quadrature points of any other cell. */
typedef struct cp_fe_part cp_fe_part;

typedef enum {
  CP_FE_CONDUCTION, /* c grad T . grad v */
  CP_FE_EXCHANGE,   /* c T v */
  CP_FE_LOAD,       /* c v, on the right-hand side */
  CP_FE_PIN,        /* with c = 1: the part's nodes have fixed temperatures */
  CP_FE_HELD,       /* those temperatures; where pinned parts meet, a node takes their mean */
  CP_FE_SHIFT_X,    /* the displacement of every node */
  CP_FE_SHIFT_Y,
  CP_FE_KINDS
} cp_fe_kind;

/* One number, or one per sample, at each place; samples run fastest. */
typedef struct {
  const double *data;
  bool per_sample;
} cp_fe_values;

/* The coefficient is scale times shape. The shape's places are the part's points, or from CP_FE_PIN on all the
 * nodes of the mesh; shape.data is NULL for a uniform coefficient. */
typedef struct {
  cp_fe_kind kind;
  cp_fe_part *part;
  cp_fe_values scale, shape;
} cp_fe_term;

typedef struct {
  const cp_fe_term *terms;
  size_t term_count, samples;
} cp_fe_problem;

/* One value per sample; `field`, which may be NULL, is [node][sample]. */
typedef struct {
  double *max, *min, *max_gradient, *field;
} cp_fe_result;

typedef enum { CP_FE_AUTO, CP_FE_LANES, CP_FE_CHOLMOD } cp_fe_solver;

/* Order and analyse the pattern. The mesh must outlive the body. If axisymmetric, x is the radius. */
cp_status cp_fe_body_new(const cp_mesh *mesh, bool axisymmetric, cp_fe_solver solver, cp_fe_body **body,
                         cp_error *error);
void cp_fe_body_free(cp_fe_body *body);

typedef struct {
  cp_fe_solver solver;
  double entries, multiply_adds; /* of the factor, and to compute it */
} cp_fe_cost;

cp_fe_cost cp_fe_body_cost(const cp_fe_body *body);

/* The part for a group of edges or elements, or for NULL all the elements. The body owns it. NULL: no memory.
 */
cp_fe_part *cp_fe_part_of(cp_fe_body *body, const cp_group *group);
size_t cp_fe_part_points(const cp_fe_part *part);

/* The area or volume that each point stands for. */
void cp_fe_part_weights(const cp_fe_body *body, const cp_fe_part *part, double *weights);

/* From values [node][sample] to [point][sample]. */
void cp_fe_interpolate(const cp_fe_body *body, const cp_fe_part *part, size_t samples, const double *at_nodes,
                       double *at_points);

/* Solve every sample, or with `only` those for which it is not 0; the others' results are left alone. */
cp_status cp_fe_solve(cp_fe_body *body, const cp_fe_problem *problem, const double *only,
                      const cp_fe_result *result, cp_error *error);

/* The heat that the terms bring to each node at the temperatures `field`: f - A T. Both are [node][sample]. */
cp_status cp_fe_inflow(cp_fe_body *body, const cp_fe_problem *problem, const double *field, double *inflow,
                       cp_error *error);

/* The largest gradient in a part, per sample; and unless x is NULL, its mean over the elements at each node, as
 * x and y [node][sample]. Only the problem's displacements matter. */
cp_status cp_fe_gradient(cp_fe_body *body, const cp_fe_problem *problem, const cp_fe_part *part,
                         const double *field, double *largest, double *x, double *y, cp_error *error);

#endif
