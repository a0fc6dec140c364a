#pragma once

#include "nodes/scenario/plan.h"
#include "nodes/standing/order.h"

namespace interpol {

/// Tells the operator what an order has done, and why it will change nothing if that is so.
/// `is_evicted` is about the order's node.
std::string confirm(const Order& order, const Plan& plan, bool is_evicted);

}  // namespace interpol
