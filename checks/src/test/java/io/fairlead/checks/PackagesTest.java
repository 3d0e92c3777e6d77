package io.fairlead.checks;

import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import com.tngtech.archunit.lang.ArchRule;
import io.fairlead.checks.cycle.Outer;
import org.junit.jupiter.api.Test;

class PackagesTest {
  // Every package is a slice of its own, so a cycle with a sub-package counts too.
  private static final ArchRule NO_CYCLES = slices().matching("io.(**)").should().beFreeOfCycles();

  @Test
  void haveNoCycles() {
    JavaClasses published =
        new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .importPackages("io.fairlead");

    assertThat(published.stream().map(JavaClass::getPackageName).distinct())
        .as("the packages checked")
        .containsExactlyInAnyOrderElementsOf(Project.publishedPackages());
    NO_CYCLES.check(published);
  }

  @Test
  void aCycleWithASubPackageIsFound() {
    JavaClasses cycle = new ClassFileImporter().importPackagesOf(Outer.class);

    assertThatThrownBy(() -> NO_CYCLES.check(cycle)).hasMessageContaining("Cycle detected");
  }
}
