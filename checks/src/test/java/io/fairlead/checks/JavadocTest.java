package io.fairlead.checks;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.source.tree.ClassTree;
import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.tree.ModifiersTree;
import com.sun.source.tree.Tree;
import com.sun.source.tree.VariableTree;
import com.sun.source.util.JavacTask;
import com.sun.source.util.TreePath;
import com.sun.source.util.Trees;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import javax.lang.model.element.Modifier;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.Test;

/** Doclint's own check for missing comments would also demand a tag for every parameter. */
class JavadocTest {
  @Test
  void everyPublicMemberHasJavadoc() throws IOException {
    List<Source> sources =
        Project.apiSources().stream()
            .map(file -> new Source(Project.ROOT.relativize(file).toString(), Project.read(file)))
            .toList();

    assertThat(undocumented(sources)).isEmpty();
  }

  @Test
  void findsWhatUsersSeeAndNothingElse() throws IOException {
    String code =
        """
        public class A {
          protected A() {}
          /** Has one. */ public void documented() {}
          @Override public String toString() { return ""; }
          void internal() {}
          /** Has one. */ public interface B { void bare(); private void helper() {} }
          /** Has one. */ public enum C { CONSTANT }
          static class Hidden { public void unseen() {} }
        }
        """;

    assertThat(undocumented(List.of(new Source("A.java", code))))
        .containsExactly("A.java: A", "A.java: <init>", "A.java: bare", "A.java: CONSTANT");
  }

  private static List<String> undocumented(List<Source> sources) throws IOException {
    var task =
        (JavacTask)
            ToolProvider.getSystemJavaCompiler().getTask(null, null, null, null, null, sources);
    var found = new ArrayList<String>();
    for (CompilationUnitTree unit : task.parse()) {
      undocumented(Trees.instance(task), new TreePath(unit), unit.getTypeDecls())
          .forEach(name -> found.add(unit.getSourceFile().getName() + ": " + name));
    }
    return found;
  }

  private static Stream<String> undocumented(
      Trees trees, TreePath owner, List<? extends Tree> members) {
    var names = Stream.<String>builder();
    for (Tree member : members) {
      var path = new TreePath(owner, member);
      CharSequence name;
      if (member instanceof ClassTree type && needsJavadoc(type.getModifiers(), owner)) {
        name = type.getSimpleName();
      } else if (member instanceof MethodTree call && needsJavadoc(call.getModifiers(), owner)) {
        name = call.getName();
      } else if (member instanceof VariableTree field
          && needsJavadoc(field.getModifiers(), owner)) {
        name = field.getName();
      } else {
        continue;
      }
      if (trees.getDocComment(path) == null) {
        names.add(name.toString());
      }
      if (member instanceof ClassTree type) {
        undocumented(trees, path, type.getMembers()).forEach(names);
      }
    }
    return names.build();
  }

  private static boolean needsJavadoc(ModifiersTree modifiers, TreePath owner) {
    Set<Modifier> flags = modifiers.getFlags();
    boolean visible =
        owner.getLeaf().getKind() == Tree.Kind.INTERFACE
            ? !flags.contains(Modifier.PRIVATE)
            : flags.contains(Modifier.PUBLIC) || flags.contains(Modifier.PROTECTED);
    return visible
        && modifiers.getAnnotations().stream()
            .noneMatch(annotation -> annotation.getAnnotationType().toString().equals("Override"));
  }
}
