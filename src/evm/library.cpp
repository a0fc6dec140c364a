#include "evm/library.h"

#include <dlfcn.h>

#include <filesystem>

#include "support/error.h"

namespace interpol::evm {
namespace {

// Beside the program, as in a build or the Python package, or where it is installed.
std::filesystem::path find_library() {
  if (const char* named = std::getenv("INTERPOL_EVM")) return named;
  const std::string name = "libinterpol_evm.so";
  std::error_code ignored;
  const auto folder = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  for (const auto& path : {folder / "../lib/interpol" / name, folder / ".." / name}) {
    if (!std::filesystem::exists(folder / name) && std::filesystem::exists(path)) return path;
  }
  return folder / name;
}

Functions load() {
  const auto complain = [] {
    const char* cause = ::dlerror();
    fail("\"rules\": \"evm\" needs the EVM, which scripts/build evm builds ({})",
         cause != nullptr ? cause : "the one that is here is of another version");
  };
  void* library = ::dlopen(find_library().c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) complain();
  const auto find = [&]<class Function>(Function& function, const std::string& name) {
    function = reinterpret_cast<Function>(::dlsym(library, ("interpol_evm_" + name).c_str()));
    if (function == nullptr) complain();
  };
  Functions found{};
  find(found.version, "version");
  if (found.version() != kInterfaceVersion) complain();
  find(found.list, "list");
  find(found.begin_root, "begin_root");
  find(found.add_leaf, "add_leaf");
  find(found.end_root, "end_root");
  find(found.prepare, "prepare");
  find(found.open, "open");
  find(found.begin, "begin");
  find(found.pass, "pass");
  find(found.save, "save");
  find(found.restore, "restore");
  find(found.measure, "measure");
  find(found.close, "close");
  return found;
}

const Functions& functions() {
  static const Functions kLoaded = load();
  return kLoaded;
}

Slice slice_of(ByteSpan bytes) { return {bytes.data(), bytes.size()}; }

// One call into the library. An exception of ours waits here until that has returned.
class Call {
 public:
  explicit Call(const Reader* reader = nullptr, std::function<void()> wait = nullptr,
                Listings listings = nullptr)
      : reader_(reader), wait_(std::move(wait)), listings_(std::move(listings)) {}

  template <class Function, class... Arguments>
  Results operator()(Function function, Arguments... arguments) && {
    const Host host{this, read, wait, next, take};
    const Status status = function(&host, arguments...);
    if (thrown_) std::rethrow_exception(thrown_);
    if (status == Status::kBadInput) refuse("{}", error_);
    if (status == Status::kPanicked) fail("the EVM failed: {}", error_);
    return std::move(results_);
  }

 private:
  static bool read(void* context, const uint8_t* key, Slice* value) noexcept try {
    const std::optional<ByteSpan> found =
        (*static_cast<Call*>(context)->reader_)(load_unaligned<Key>(key));
    if (found) *value = slice_of(*found);
    return found.has_value();
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
    return false;
  }

  static bool wait(void* context) noexcept try {
    Call& call = *static_cast<Call*>(context);
    if (!call.thrown_) call.wait_();
    return !call.thrown_;
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
    return false;
  }

  static bool next(void* context, Slice* listing) noexcept try {
    const std::optional<ByteSpan> found = static_cast<Call*>(context)->listings_();
    if (found) *listing = slice_of(*found);
    return found.has_value();
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
    return false;
  }

  static void take(void* context, Item item, Slice first, Slice second) noexcept try {
    static_cast<Call*>(context)->keep(item, {first.data, first.size}, {second.data, second.size});
  } catch (...) {
    static_cast<Call*>(context)->thrown_ = std::current_exception();
  }

  void keep(Item item, ByteSpan first, ByteSpan second) {
    switch (item) {
      case Item::kError:
        error_ = as_text(first);
        break;
      case Item::kEntry:
      case Item::kLeaf:
        (item == Item::kEntry ? results_.entries : results_.leaves)
            .push_back({load_unaligned<Key>(first.data()), owned(second)});
        break;
      case Item::kOutput:
        results_.outputs.emplace_back(as_text(first));
        break;
      case Item::kBlock:
        results_.blocks.emplace_back(first.begin(), first.end());
        break;
      case Item::kReport:
        results_.report = as_text(first);
        break;
    }
  }

  const Reader* reader_;
  std::function<void()> wait_;
  Listings listings_;
  Results results_;
  std::string error_;
  std::exception_ptr thrown_;
};

}  // namespace

void expect_built() { functions(); }

Results list_accounts(std::string_view accounts) {
  return Call()(functions().list, slice_of(as_bytes(accounts)));
}

RootBuilder::RootBuilder()
    : trie_(functions().begin_root(), std::bind_front(functions().end_root, nullptr)) {}

void RootBuilder::add(const Key& path, ByteSpan leaf) {
  functions().add_leaf(trie_.get(), path.data(), slice_of(leaf));
}

std::string RootBuilder::finish() && {
  return Call()(functions().end_root, trie_.release()).report;
}

Results prepare(std::string_view request, const std::vector<std::string>& chains,
                const Reader& read, const Listings& listings) {
  std::vector<Slice> parts{slice_of(as_bytes(request))};
  for (const std::string& chain : chains) parts.push_back(slice_of(as_bytes(chain)));
  return Call(&read, nullptr, listings)(functions().prepare, parts.data(), parts.size());
}

Validator::Validator(std::string_view setup, size_t cache_bytes)
    : handle_(nullptr, functions().close) {
  Handle* opened = nullptr;
  Call()(functions().open, slice_of(as_bytes(setup)), cache_bytes, &opened);
  handle_.reset(opened);
}

void Validator::begin(ByteSpan block, bool is_last) {
  Call()(functions().begin, handle_.get(), slice_of(block), is_last);
}

Results Validator::pass(const Reader& read, const std::function<void()>& wait) {
  return Call(&read, wait)(functions().pass, handle_.get());
}

std::string Validator::memory() { return Call()(functions().save, handle_.get(), false).report; }

std::vector<Entry> Validator::take_code_changes() {
  return Call()(functions().save, handle_.get(), true).entries;
}

void Validator::restore(ByteSpan memory, const Reader& read) {
  Call{&read}(functions().restore, handle_.get(), slice_of(memory));
}

Totals Validator::totals() const { return functions().measure(handle_.get()); }

}  // namespace interpol::evm
