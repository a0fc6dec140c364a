#pragma once

#include "nodes/scenario/dice.h"

namespace interpol {

/// Gives a drawn scenario of `relay` the shape of its tree, and sometimes attacks that know it.
void draw_relaying(Dice& dice, const Arena& arena, Json& scenario);

}  // namespace interpol
