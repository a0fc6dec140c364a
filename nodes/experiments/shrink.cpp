#include "formats/text/json.h"
#include "nodes/experiments/explore.h"

namespace interpol {
namespace {

using Pointer = Json::json_pointer;

bool is_node_list(const Pointer& place) {
  const ScenarioKey* key = key_at(place);
  return key != nullptr && key->type.role == KeyType::Role::kNodes;
}

// Takes a node out of every list, and closes the gap in the numbers.
void remove_node(Json& value, const Pointer& place, uint64_t node) {
  if (value.is_array() && !value.empty() && !value.front().is_array() && is_node_list(place)) {
    value.erase(std::remove(value.begin(), value.end(), node), value.end());
    for (Json& other : value) {
      if (other.is_number_unsigned() && other > node) other = other.get<uint64_t>() - 1;
    }
  } else if (value.is_structured()) {
    for (const auto& entry : value.items()) remove_node(entry.value(), place / entry.key(), node);
  }
}

void list_places(const Json& value, const Pointer& place, std::vector<Pointer>& places) {
  if (!value.is_structured()) return;
  for (const auto& entry : value.items()) {
    // The user has allowed that command, and no other.
    if (entry.key() == "command" || entry.key() == "folder") continue;
    places.push_back(place / entry.key());
    list_places(entry.value(), place / entry.key(), places);
  }
}

class Shrinker {
 public:
  Shrinker(Json scenario, const std::function<bool(const Json&)>& still_holds, size_t most_tries)
      : best_(std::move(scenario)), still_holds_(still_holds), tries_left_(most_tries) {}

  Json run(const Pointer& part) && {
    for (Json before; before != best_;) {
      before = best_;
      drop_adversaries();
      std::vector<Pointer> places;
      list_places(best_[part], part, places);
      for (const Pointer& place : places) simplify(place);
      for (uint64_t node = part.empty() && best_["nodes"].is_number_unsigned()
                               ? best_["nodes"].get<uint64_t>()
                               : 0;
           node-- > 0;)
        try_without(node);
    }
    return std::move(best_);
  }

 private:
  // A schedule can have hundreds of entries, so they go by halves first.
  void drop_adversaries() {
    const auto count = [&] { return std::ssize(best_.value("adversaries", Json::array())); };
    for (ptrdiff_t some = count() / 2; some > 0 && tries_left_ > 0; some /= 2) {
      for (ptrdiff_t first = 0; first + some <= count();) {
        Json candidate = best_;
        Json& entries = candidate["adversaries"];
        entries.erase(entries.begin() + first, entries.begin() + first + some);
        if (!adopt(std::move(candidate))) first += some;
      }
    }
  }

  bool adopt(Json candidate) try {
    if (tries_left_ == 0) return false;
    --tries_left_;
    if (!still_holds_(candidate)) return false;
    best_ = std::move(candidate);
    return true;
  } catch (const InputError&) {
    return false;
  }

  void simplify(const Pointer& place) {
    if (tries_left_ == 0 || !best_.contains(place) ||
        adopt(best_.patch({{{"op", "remove"}, {"path", place.to_string()}}})))
      return;
    // Weaker keys would make a different failure: the one that the error bound allows.
    const Names kept{"field", "parities", "security_bits"};
    while (best_[place].is_number_unsigned() && std::ranges::count(kept, place.back()) == 0 &&
           lower(place)) {
    }
  }

  bool lower(const Pointer& place) {
    const uint64_t value = best_[place];
    for (const uint64_t smaller :
         {uint64_t{0}, uint64_t{1}, value / 2, value < 64 ? value - 1 : value * 7 / 8}) {
      Json candidate = best_;
      candidate[place] = smaller;
      if (smaller < value && adopt(std::move(candidate))) return true;
    }
    return false;
  }

  void try_without(uint64_t node) {
    Json candidate = best_;
    remove_node(candidate, Pointer(), node);
    candidate["nodes"] = candidate["nodes"].get<uint64_t>() - 1;
    adopt(std::move(candidate));
  }

  Json best_;
  const std::function<bool(const Json&)>& still_holds_;
  size_t tries_left_;
};

}  // namespace

Json shrink(Json scenario, const std::function<bool(const Json&)>& still_holds,
            const std::string& part, size_t most_tries) {
  return Shrinker(std::move(scenario), still_holds, most_tries).run(Pointer(part));
}

}  // namespace interpol
