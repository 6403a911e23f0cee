# `make install`: the program finds share/cupola relative to itself, so the tree may be moved afterwards.
.PHONY: install uninstall
SHARE = $(DESTDIR)$(PREFIX)/share

install: all
	install -D -m 755 $(BUILD)/cupola "$(DESTDIR)$(PREFIX)/bin/cupola"
	install -d "$(SHARE)/cupola" "$(SHARE)/doc/cupola"
	cp -R lua models examples "$(SHARE)/cupola/"
	cp -R README.md LICENSE docs "$(SHARE)/doc/cupola/"
	chmod -R a+rX "$(SHARE)/cupola" "$(SHARE)/doc/cupola"

uninstall:
	$(RM) -r "$(DESTDIR)$(PREFIX)/bin/cupola" "$(SHARE)/cupola" "$(SHARE)/doc/cupola"
