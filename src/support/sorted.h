#pragma once

#include <algorithm>
#include <iterator>

// Sets kept as ascending lists with no repeats.
namespace interpol {

template <class List>
List united(const List& one, const List& other) {
  List both;
  std::ranges::set_union(one, other, std::back_inserter(both));
  return both;
}

template <class List>
List without(const List& all, const List& some) {
  List rest;
  if (all != some) std::ranges::set_difference(all, some, std::back_inserter(rest));
  return rest;
}

}  // namespace interpol
