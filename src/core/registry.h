// Factories by name, so that no shared code lists the kinds of a thing.
#ifndef LATENTTS_CORE_REGISTRY_H
#define LATENTTS_CORE_REGISTRY_H

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "core/require.h"

namespace latentts {

// A header adds a kind by defining one of these as an inline constant.
template <class Product, class Spec>
class Registration {
 public:
  using Factory = std::function<std::unique_ptr<Product>(const Spec&)>;

  Registration(const char* name, Factory factory) {
    factories()[name] = std::move(factory);
  }

  // The factory of a class that is constructed from the spec alone.
  template <class Kind>
  static std::unique_ptr<Product> construct(const Spec& spec) {
    return std::make_unique<Kind>(spec);
  }

  static std::unique_ptr<Product> make(const std::string& name,
                                       const Spec& spec) {
    const auto found = factories().find(name);
    require(found != factories().end(), ("unknown name " + name).c_str());
    return found->second(spec);
  }

 private:
  static std::map<std::string, Factory>& factories() {
    static std::map<std::string, Factory> all;
    return all;
  }
};

}  // namespace latentts

#endif
